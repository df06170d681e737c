import { LONGEST_CODE } from './format';

const MOST_SYMBOLS = 288;

/** Codes go out from their highest bit, and everything else from its lowest (RFC 1951 section 3.1.1). */
export function reverseBits(code: number, length: number): number {
  let bits = ((code & 0x5555) << 1) | ((code >> 1) & 0x5555);
  bits = ((bits & 0x3333) << 2) | ((bits >> 2) & 0x3333);
  bits = ((bits & 0x0f0f) << 4) | ((bits >> 4) & 0x0f0f);
  return (((bits & 0xff) << 8) | (bits >> 8)) >> (16 - length);
}

/**
 * A canonical Huffman code (RFC 1951 section 3.2.2), made to be refilled for each block. It lists the symbols in
 * use, since a small message uses few and should not pay for the rest.
 */
export class HuffmanCode {
  /** The first `size` entries are the symbols in use, in rising order. */
  readonly symbols: Uint16Array = new Uint16Array(MOST_SYMBOLS);
  size = 0;
  /** By symbol, for those in use: the length of its code, and its bits in the order in which they are sent. */
  readonly lengths: Uint8Array = new Uint8Array(MOST_SYMBOLS);
  readonly codes: Uint16Array = new Uint16Array(MOST_SYMBOLS);
  longest = 0;
  private readonly nextCode = new Int32Array(LONGEST_CODE + 1);

  add(symbol: number, length: number): void {
    this.symbols[this.size++] = symbol;
    this.lengths[symbol] = length;
  }

  /** Works out the codes from their lengths. True if every string of bits then starts with exactly one code. */
  assignCodes(): boolean {
    const { symbols, size, lengths, codes, nextCode } = this;
    for (let length = 1; length <= LONGEST_CODE; length++) nextCode[length] = 0;
    for (let i = 0; i < size; i++) nextCode[lengths[symbols[i]]]++;
    let code = 0;
    this.longest = 0;
    for (let length = 1; length <= LONGEST_CODE; length++) {
      const count = nextCode[length];
      if (count > 0) this.longest = length;
      code <<= 1;
      nextCode[length] = code;
      code += count;
    }
    for (let i = 0; i < size; i++) {
      const symbol = symbols[i];
      const length = lengths[symbol];
      codes[symbol] = reverseBits(nextCode[length]++, length);
    }
    return code === 1 << LONGEST_CODE;
  }
}

/** The codes of a fixed block (section 3.2.6). Each has two symbols that may not be used. */
export function fixedCodes(): { literals: HuffmanCode; distances: HuffmanCode } {
  const literals = new HuffmanCode();
  const distances = new HuffmanCode();
  for (let symbol = 0; symbol < MOST_SYMBOLS; symbol++) {
    literals.add(symbol, symbol < 144 ? 8 : symbol < 256 ? 9 : symbol < 280 ? 7 : 8);
  }
  for (let symbol = 0; symbol < 32; symbol++) distances.add(symbol, 5);
  literals.assignCodes();
  distances.assignCodes();
  return { literals, distances };
}
