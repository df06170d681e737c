import { FREE_FINAL_BLOCKS, MESSAGE_TAIL } from '../context';
import {
  DISTANCE_SYMBOLS,
  DYNAMIC,
  distanceBase,
  distanceExtraBits,
  END_OF_BLOCK,
  FIRST_LENGTH,
  FIXED,
  HEADER_ORDER,
  LITERAL_SYMBOLS,
  lengthBase,
  lengthExtraBits,
  REPEAT_PREVIOUS,
  repeatBase,
  repeatExtraBits,
  STORED,
} from '../format';
import type { History } from '../history';
import { fixedCodes, HuffmanCode } from '../huffman-code';
import { ENTRY_LENGTH, ENTRY_SHIFT, HuffmanTable } from './huffman-table';

/** Limits on the work that is done on the main thread. Even a tiny block can take as long as a KiB of output. */
const MOST_INPUT = 64 * 1024;
const MOST_OUTPUT = 128 * 1024;
const MOST_BLOCKS = FREE_FINAL_BLOCKS;

/** Bytes are read and copied by words, which may reach past the end. */
const PADDING = 32;

/** At least 25 bits from a position that is counted in bits. */
function peek(input: DataView, position: number): number {
  return input.getInt32(position >> 3, true) >> (position & 7);
}

/**
 * Inflates small messages (RFC 1951) in scratch memory that all connections share. It reports no errors: on bad data it
 * gives up, and zlib then says what is wrong. What it reads beyond the input's end is never part of a result.
 */
export class BlockReader {
  private readonly input = new Uint8Array(MOST_INPUT + MESSAGE_TAIL.length + PADDING);
  private readonly inputView = new DataView(this.input.buffer);
  private readonly output = Buffer.alloc(MOST_OUTPUT + PADDING);
  private readonly outputView = new DataView(this.output.buffer, this.output.byteOffset);
  /** In bits. */
  private position = 0;
  private end = 0;
  /** In bytes. */
  private produced = 0;
  private most = 0;

  private readonly headerLengths = new Uint8Array(HEADER_ORDER.length);
  private readonly header = new HuffmanTable(new HuffmanCode());
  private readonly literals = new HuffmanTable(new HuffmanCode());
  private readonly distances = new HuffmanTable(new HuffmanCode());
  private readonly fixedLiterals: HuffmanTable;
  private readonly fixedDistances: HuffmanTable;

  constructor() {
    const { literals, distances } = fixedCodes();
    this.fixedLiterals = new HuffmanTable(literals);
    this.fixedDistances = new HuffmanTable(distances);
  }

  /** The result is valid until the next call. `history` is only read. */
  read(message: Uint8Array, history: History, most: number): Buffer | undefined {
    if (message.length > MOST_INPUT || !(most >= 0)) return undefined;
    this.input.set(message);
    this.input.set(MESSAGE_TAIL, message.length);
    this.position = this.produced = 0;
    this.end = 8 * (message.length + MESSAGE_TAIL.length);
    this.most = Math.min(most, MOST_OUTPUT) | 0;

    for (let blocks = 0; blocks < MOST_BLOCKS; blocks++) {
      const final = this.take(1) === 1;
      if (!this.readBlock(history)) return undefined;
      // More blocks may follow a final one, from the next byte on (RFC 7692 section 7.2.3.4).
      if (final) this.skipToByte();
      if (this.position === this.end || (final && this.position === 8 * message.length)) {
        return this.output.subarray(0, this.produced);
      }
      if (this.position >= 8 * message.length) return undefined;
    }
    return undefined;
  }

  private take(count: number): number {
    const bits = peek(this.inputView, this.position) & ((1 << count) - 1);
    this.position += count;
    return bits;
  }

  private skipToByte(): void {
    this.position = (this.position + 7) & ~7;
  }

  private readBlock(history: History): boolean {
    const type = this.take(2);
    if (type === STORED) return this.readStored();
    if (type === FIXED) return this.readSymbols(this.fixedLiterals, this.fixedDistances, history);
    return type === DYNAMIC && this.readCodes() && this.readSymbols(this.literals, this.distances, history);
  }

  /** Section 3.2.4. */
  private readStored(): boolean {
    this.skipToByte();
    const length = this.take(16);
    if ((length ^ this.take(16)) !== 0xffff) return false;
    const start = this.position >> 3;
    this.position += 8 * length;
    if (this.position > this.end || this.produced + length > this.most) return false;
    if (length > 0) this.output.set(this.input.subarray(start, start + length), this.produced);
    this.produced += length;
    return true;
  }

  /** Section 3.2.7. */
  private readCodes(): boolean {
    const literalCount = this.take(5) + FIRST_LENGTH;
    const distanceCount = this.take(5) + 1;
    if (literalCount > LITERAL_SYMBOLS || distanceCount > DISTANCE_SYMBOLS || !this.readHeaderCode()) return false;

    const { entries, mask } = this.header;
    const literals = this.literals.code;
    const distances = this.distances.code;
    literals.size = distances.size = 0;
    const total = literalCount + distanceCount;
    for (let index = 0, length = 0; index < total; ) {
      if (this.position > this.end) return false;
      const entry = entries[peek(this.inputView, this.position) & mask];
      this.position += entry & ENTRY_LENGTH;
      const symbol = entry >> ENTRY_SHIFT;
      let runEnd = index + 1;
      if (symbol < REPEAT_PREVIOUS) {
        length = symbol;
      } else {
        runEnd = index + repeatBase(symbol) + this.take(repeatExtraBits(symbol));
        if (runEnd > total || (symbol === REPEAT_PREVIOUS && index === 0)) return false;
        if (symbol !== REPEAT_PREVIOUS) length = 0;
      }
      for (; length > 0 && index < runEnd; index++) {
        if (index < literalCount) literals.add(index, length);
        else distances.add(index - literalCount, length);
      }
      index = runEnd;
    }

    // One distance code of one bit, or none at all, is the only incomplete code that the RFC allows.
    if (!literals.assignCodes()) return false;
    if (!distances.assignCodes() && (distances.size > 1 || distances.longest > 1)) return false;
    this.literals.fill();
    this.distances.fill();
    return true;
  }

  private readHeaderCode(): boolean {
    const { headerLengths } = this;
    const { code } = this.header;
    const count = this.take(4) + 4;
    for (let i = 0; i < HEADER_ORDER.length; i++) headerLengths[HEADER_ORDER[i]] = i < count ? this.take(3) : 0;
    code.size = 0;
    for (let symbol = 0; symbol < headerLengths.length; symbol++) {
      if (headerLengths[symbol] > 0) code.add(symbol, headerLengths[symbol]);
    }
    if (!code.assignCodes()) return false;
    this.header.fill();
    return true;
  }

  /** Section 3.2.5. */
  private readSymbols(literals: HuffmanTable, distances: HuffmanTable, history: History): boolean {
    const { inputView, output, outputView, end, most } = this;
    const { entries: literalEntries, mask: literalMask } = literals;
    const { entries: distanceEntries, mask: distanceMask } = distances;
    const { windowSize, bytes: past, length: pastLength } = history;
    let { position, produced } = this;

    while (position < end && produced <= most) {
      let bits = peek(inputView, position);
      let entry = literalEntries[bits & literalMask] || literals.findLong(bits);
      let symbol = entry >> ENTRY_SHIFT;
      position += entry & ENTRY_LENGTH;
      if (symbol < END_OF_BLOCK) {
        output[produced++] = symbol;
        continue;
      }
      if (symbol === END_OF_BLOCK) {
        this.position = position;
        this.produced = produced;
        return true;
      }

      if (symbol >= LITERAL_SYMBOLS) return false;
      let extraBits = lengthExtraBits(symbol);
      const matchEnd = produced + lengthBase(symbol) + ((bits >> (entry & ENTRY_LENGTH)) & ((1 << extraBits) - 1));
      position += extraBits;

      bits = peek(inputView, position);
      entry = distanceEntries[bits & distanceMask] || distances.findLong(bits);
      symbol = entry >> ENTRY_SHIFT;
      position += entry & ENTRY_LENGTH;
      if (symbol >= DISTANCE_SYMBOLS) return false;
      extraBits = distanceExtraBits(symbol);
      const distance = distanceBase(symbol) + (peek(inputView, position) & ((1 << extraBits) - 1));
      position += extraBits;

      // A match may reach only what this connection has itself received.
      if (distance > produced + pastLength || distance > windowSize || matchEnd > most) return false;
      let from = produced - distance;
      while (from < 0 && produced < matchEnd) output[produced++] = past[pastLength + from++];
      if (distance < 4) {
        while (produced < matchEnd) output[produced++] = output[from++];
      } else {
        for (; produced < matchEnd; produced += 4, from += 4) {
          outputView.setInt32(produced, outputView.getInt32(from, true), true);
        }
        produced = matchEnd;
      }
    }
    return false;
  }
}
