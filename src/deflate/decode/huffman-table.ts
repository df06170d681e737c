import { LONGEST_CODE } from '../format';
import { type HuffmanCode, reverseBits } from '../huffman-code';

const MOST_INDEX_BITS = 10;

/** An entry holds a symbol in its high bits, and the length of that symbol's code in its low bits. */
export const ENTRY_SHIFT = 4;
export const ENTRY_LENGTH = 15;

/** The entry for bits that start with no code. Its symbol is in no alphabet. */
const INVALID = (511 << ENTRY_SHIFT) | 1;

/** Looks symbols up by the next bits of the input. */
export class HuffmanTable {
  readonly code: HuffmanCode;
  /** Indexed by the bits under `mask`. Zero means that `findLong` must be asked. */
  readonly entries: Uint16Array = new Uint16Array(1 << MOST_INDEX_BITS);
  mask = 0;
  /** The entries of longer codes. Those are the last in canonical order, so they are indexed from the end. */
  private readonly longEntries: Uint16Array;

  constructor(code: HuffmanCode) {
    this.code = code;
    this.longEntries = new Uint16Array(code.symbols.length << (LONGEST_CODE - MOST_INDEX_BITS - 1));
    this.fill();
  }

  /** Rebuilds the table after the code has changed. The code must be complete, or be one bit long at most. */
  fill(): void {
    const { entries } = this;
    const { symbols, size, lengths, codes, longest } = this.code;
    const indexBits = Math.min(longest, MOST_INDEX_BITS);
    const end = 1 << indexBits;
    this.mask = end - 1;
    entries[0] = entries[1] = INVALID;
    for (let i = 0; i < size; i++) {
      const symbol = symbols[i];
      const length = lengths[symbol];
      const entry = (symbol << ENTRY_SHIFT) | length;
      if (length > indexBits) {
        entries[codes[symbol] & this.mask] = 0;
        const last = longIndex(codes[symbol]);
        for (let i = 0; i < 1 << (LONGEST_CODE - length); i++) this.longEntries[last - i] = entry;
      } else {
        for (let index = codes[symbol]; index < end; index += 1 << length) entries[index] = entry;
      }
    }
  }

  findLong(bits: number): number {
    return this.longEntries[longIndex(bits)];
  }
}

function longIndex(bits: number): number {
  return reverseBits(~bits, LONGEST_CODE);
}
