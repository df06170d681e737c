import { MESSAGE_TAIL } from '../context';
import {
  DISTANCE_SYMBOLS,
  DYNAMIC,
  distanceBase,
  distanceExtraBits,
  distanceSymbol,
  END_OF_BLOCK,
  FIXED,
  LITERAL_SYMBOLS,
  LONGEST_CODE,
  lengthBase,
  lengthExtraBits,
  lengthSymbol,
  STORED,
} from '../format';
import { fixedCodes, HuffmanCode } from '../huffman-code';
import { BitWriter } from './bit-writer';
import { DynamicHeader } from './dynamic-header';
import { HuffmanBuilder } from './huffman-builder';
import type { Matches } from './match-finder';

/** A distance's code and its 13 extra bits then fit in one `put`. */
const LONGEST_DISTANCE_CODE = 11;

/** A dynamic block's header takes more than it could save on a block of fewer bits than this. */
const FEWEST_BITS_FOR_DYNAMIC = 256;

/** Room for the headers of two stored blocks, and for the word that is written past the end. */
const OVERHEAD = 32;

/** Writes a payload as one DEFLATE block (RFC 1951) of the shortest type, in scratch that all connections share. */
export class BlockWriter {
  private readonly out: BitWriter;
  private readonly literalCounts = new Int32Array(LITERAL_SYMBOLS);
  private readonly distanceCounts = new Int32Array(DISTANCE_SYMBOLS);
  private readonly builder = new HuffmanBuilder();
  private readonly literals = new HuffmanCode();
  private readonly distances = new HuffmanCode();
  private readonly header = new DynamicHeader(this.builder);
  private readonly fixed = fixedCodes();
  /** The size of the counted symbols in the fixed codes, and of their extra bits. */
  private fixedBits = 0;
  private extraBits = 0;

  /** `mostInput` must fit in a stored block. */
  constructor(mostInput: number) {
    this.out = new BitWriter(mostInput + OVERHEAD);
  }

  /** Ends with an empty stored block, less its tail if `fin`. The result is valid until the next call. */
  write(data: Uint8Array, matches: Matches, fin: boolean): Uint8Array {
    const { out } = this;
    out.clear();
    if (data.length > 0) this.writeShortestBlock(data, matches);
    out.put(STORED << 1, 3);
    out.padToByte();
    if (!fin) out.putBytes(MESSAGE_TAIL);
    return out.written();
  }

  private writeShortestBlock(data: Uint8Array, matches: Matches): void {
    const { out, literals, distances, fixed } = this;
    this.count(data, matches);
    const dynamicBits = this.fixedBits < FEWEST_BITS_FOR_DYNAMIC ? this.fixedBits : this.buildCodes();

    // Each block starts with BFINAL, which is 0, and its type (section 3.2.3).
    if (Math.min(dynamicBits, this.fixedBits) + this.extraBits >= 8 * (data.length + 4)) {
      out.put(STORED << 1, 8);
      out.put(data.length, 16);
      out.put(data.length ^ 0xffff, 16);
      out.putBytes(data);
    } else if (dynamicBits < this.fixedBits) {
      out.put(DYNAMIC << 1, 3);
      this.header.write(out);
      this.writeSymbols(data, matches, literals, distances);
    } else {
      out.put(FIXED << 1, 3);
      this.writeSymbols(data, matches, fixed.literals, fixed.distances);
    }
  }

  private count(data: Uint8Array, { count, starts, lengths, distances }: Matches): void {
    const { literalCounts, distanceCounts } = this;
    const fixedLengths = this.fixed.literals.lengths;
    literalCounts.fill(0);
    distanceCounts.fill(0);
    literalCounts[END_OF_BLOCK] = 1;
    let fixedBits = fixedLengths[END_OF_BLOCK] + count * this.fixed.distances.longest;
    let extraBits = 0;
    for (let i = 0, at = 0; ; i++) {
      for (const end = i < count ? starts[i] : data.length; at < end; at++) {
        const literal = data[at];
        literalCounts[literal]++;
        fixedBits += fixedLengths[literal];
      }
      if (i === count) break;
      const length = lengthSymbol(lengths[i]);
      const distance = distanceSymbol(distances[i]);
      literalCounts[length]++;
      distanceCounts[distance]++;
      fixedBits += fixedLengths[length];
      extraBits += lengthExtraBits(length) + distanceExtraBits(distance);
      at += lengths[i];
    }
    this.fixedBits = fixedBits;
    this.extraBits = extraBits;
  }

  /** Returns the size of the header and the counted symbols. */
  private buildCodes(): number {
    const { builder, literals, distances } = this;
    return (
      builder.build(literals, this.literalCounts, LONGEST_CODE) +
      builder.build(distances, this.distanceCounts, LONGEST_DISTANCE_CODE) +
      this.header.describe(literals, distances)
    );
  }

  /** Section 3.2.5. */
  private writeSymbols(data: Uint8Array, matches: Matches, literalCode: HuffmanCode, distanceCode: HuffmanCode): void {
    const { out } = this;
    const { count, starts, lengths, distances } = matches;
    const { codes, lengths: sizes } = literalCode;
    const { codes: distanceCodes, lengths: distanceSizes } = distanceCode;
    for (let i = 0, at = 0; ; i++) {
      for (const end = i < count ? starts[i] : data.length; at < end; at++) {
        const literal = data[at];
        out.put(codes[literal], sizes[literal]);
      }
      if (i === count) break;
      const length = lengths[i];
      let symbol = lengthSymbol(length);
      let size = sizes[symbol];
      out.put(codes[symbol] | ((length - lengthBase(symbol)) << size), size + lengthExtraBits(symbol));
      const distance = distances[i];
      symbol = distanceSymbol(distance);
      size = distanceSizes[symbol];
      out.put(distanceCodes[symbol] | ((distance - distanceBase(symbol)) << size), size + distanceExtraBits(symbol));
      at += length;
    }
    out.put(codes[END_OF_BLOCK], sizes[END_OF_BLOCK]);
  }
}
