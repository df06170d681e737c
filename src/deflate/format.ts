// The constants of DEFLATE, and how it turns lengths and distances into symbols (RFC 1951 section 3.2).

/** Block types (section 3.2.3). */
export const STORED = 0;
export const FIXED = 1;
export const DYNAMIC = 2;

/** The alphabets (section 3.2.5). Literals, the end of a block and lengths share the first. */
export const END_OF_BLOCK = 256;
export const FIRST_LENGTH = 257;
export const LITERAL_SYMBOLS = 286;
export const DISTANCE_SYMBOLS = 30;
export const LONGEST_MATCH = 258;
export const LONGEST_CODE = 15;

/** The alphabet in which a dynamic block describes its codes, and the order of its own lengths (section 3.2.7). */
export const REPEAT_PREVIOUS = 16;
export const REPEAT_ZERO = 17;
export const REPEAT_ZERO_LONG = 18;
export const HEADER_ORDER: readonly number[] = [16, 17, 18, 0, 8, 7, 9, 6, 10, 5, 11, 4, 12, 3, 13, 2, 14, 1, 15];

export function repeatExtraBits(symbol: number): number {
  return symbol < REPEAT_PREVIOUS ? 0 : symbol === REPEAT_ZERO_LONG ? 7 : symbol - 14;
}

export function repeatBase(symbol: number): number {
  return symbol === REPEAT_ZERO_LONG ? 11 : 3;
}

// The tables of section 3.2.5 are regular: each extra bit serves four length symbols, or two distance symbols.

export function lengthSymbol(length: number): number {
  if (length === LONGEST_MATCH) return 285;
  const extraBits = 29 - Math.clz32((length - 3) | 4);
  return FIRST_LENGTH + 4 * extraBits + ((length - 3) >> extraBits);
}

export function lengthExtraBits(symbol: number): number {
  return symbol < 265 || symbol === 285 ? 0 : (symbol - 261) >> 2;
}

export function lengthBase(symbol: number): number {
  if (symbol === 285) return LONGEST_MATCH;
  const extraBits = lengthExtraBits(symbol);
  return 3 + ((symbol - FIRST_LENGTH - 4 * extraBits) << extraBits);
}

export function distanceSymbol(distance: number): number {
  const extraBits = 30 - Math.clz32((distance - 1) | 2);
  return 2 * extraBits + ((distance - 1) >> extraBits);
}

export function distanceExtraBits(symbol: number): number {
  return symbol < 4 ? 0 : (symbol >> 1) - 1;
}

export function distanceBase(symbol: number): number {
  const extraBits = distanceExtraBits(symbol);
  return 1 + ((symbol - 2 * extraBits) << extraBits);
}
