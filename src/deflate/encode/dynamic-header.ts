import {
  DISTANCE_SYMBOLS,
  FIRST_LENGTH,
  HEADER_ORDER,
  LITERAL_SYMBOLS,
  REPEAT_PREVIOUS,
  REPEAT_ZERO,
  REPEAT_ZERO_LONG,
  repeatBase,
  repeatExtraBits,
} from '../format';
import { HuffmanCode } from '../huffman-code';
import type { BitWriter } from './bit-writer';
import type { HuffmanBuilder } from './huffman-builder';

const LONGEST_HEADER_CODE = 7;

/** The header in which a dynamic block describes its two codes (RFC 1951 section 3.2.7). */
export class DynamicHeader {
  private readonly builder: HuffmanBuilder;
  private readonly code = new HuffmanCode();
  private readonly counts = new Int32Array(HEADER_ORDER.length);
  /** The code lengths, with runs folded: `size` symbols, and the value of each one's extra bits. */
  private readonly symbols = new Uint8Array(LITERAL_SYMBOLS + DISTANCE_SYMBOLS);
  private readonly extras = new Uint8Array(LITERAL_SYMBOLS + DISTANCE_SYMBOLS);
  private size = 0;
  private extraBits = 0;
  /** How many lengths are sent of each of the three codes. */
  private literalCount = 0;
  private distanceCount = 0;
  private headerCount = 0;

  constructor(builder: HuffmanBuilder) {
    this.builder = builder;
  }

  /** Prepares the header, and returns its size in bits. */
  describe(literals: HuffmanCode, distances: HuffmanCode): number {
    const { code, counts } = this;
    for (let symbol = 0; symbol < counts.length; symbol++) counts[symbol] = code.lengths[symbol] = 0;
    this.size = this.extraBits = 0;
    this.literalCount = this.addLengths(literals);
    this.distanceCount = this.addLengths(distances);
    const symbolBits = this.builder.build(code, counts, LONGEST_HEADER_CODE);
    this.headerCount = HEADER_ORDER.length;
    // Some length from 1 to 15 is in use, so this stops short of the four that must be sent.
    while (code.lengths[HEADER_ORDER[this.headerCount - 1]] === 0) this.headerCount--;
    return 5 + 5 + 4 + 3 * this.headerCount + symbolBits + this.extraBits;
  }

  write(out: BitWriter): void {
    const { codes, lengths } = this.code;
    out.put(this.literalCount - FIRST_LENGTH, 5);
    out.put(this.distanceCount - 1, 5);
    out.put(this.headerCount - 4, 4);
    for (let i = 0; i < this.headerCount; i++) out.put(lengths[HEADER_ORDER[i]], 3);
    for (let i = 0; i < this.size; i++) {
      const symbol = this.symbols[i];
      out.put(codes[symbol] | (this.extras[i] << lengths[symbol]), lengths[symbol] + repeatExtraBits(symbol));
    }
  }

  /** Adds the lengths up to the last symbol in use, and returns how many those are. */
  private addLengths({ symbols, size, lengths }: HuffmanCode): number {
    let next = 0;
    for (let i = 0; i < size; ) {
      const first = symbols[i];
      const length = lengths[first];
      let zeros = first - next;
      while (zeros >= 11) zeros -= this.addRepeat(REPEAT_ZERO_LONG, Math.min(zeros, 138));
      if (zeros >= 3) zeros -= this.addRepeat(REPEAT_ZERO, zeros);
      for (; zeros > 0; zeros--) this.add(0, 0);

      this.add(length, 0);
      for (i++, next = first + 1; i < size && symbols[i] === next && lengths[next] === length; i++) next++;
      let repeats = next - first - 1;
      while (repeats >= 3) repeats -= this.addRepeat(REPEAT_PREVIOUS, Math.min(repeats, 6));
      for (; repeats > 0; repeats--) this.add(length, 0);
    }
    return next;
  }

  private addRepeat(symbol: number, times: number): number {
    this.add(symbol, times - repeatBase(symbol));
    this.extraBits += repeatExtraBits(symbol);
    return times;
  }

  private add(symbol: number, extra: number): void {
    this.counts[symbol]++;
    this.symbols[this.size] = symbol;
    this.extras[this.size++] = extra;
  }
}
