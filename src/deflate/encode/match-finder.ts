import { LONGEST_MATCH } from '../format';
import { HASH_BITS } from './match-table';

/** The repeats in a payload, in order. What lies between them is sent as literals. */
export interface Matches {
  readonly count: number;
  readonly starts: Uint16Array;
  readonly lengths: Uint16Array;
  readonly distances: Uint16Array;
}

/** Bytes in which to look for repeats. */
export interface Text {
  readonly bytes: Uint8Array;
  readonly length: number;
  /** The position of the first byte, modulo 65,536. */
  readonly slid: number;
  readonly windowSize: number;
}

/** Shorter repeats seldom cost less than their literals, and would crowd the long ones out of the table. */
const HASHED_BYTES = 6;
const SHORTEST_MATCH = 4;

/** Notes `at` as the latest position of the string that starts there, and returns the bucket as it was. */
function note(buckets: Int32Array, view: DataView, at: number, slid: number): number {
  const mixed = Math.imul(view.getInt32(at, true), 0x9e3779b1) + Math.imul(view.getUint16(at + 4, true), 0x85ebca6b);
  const hash = mixed >>> (32 - HASH_BITS);
  const bucket = buckets[hash];
  buckets[hash] = (bucket << 16) | ((at + slid) & 0xffff);
  return bucket;
}

/** How many bytes, up to `most`, are the same at `at` and at `from`. */
function matchLength(view: DataView, at: number, from: number, most: number): number {
  let length = 0;
  for (; length + 4 <= most; length += 4) {
    const difference = view.getInt32(at + length, true) ^ view.getInt32(from + length, true);
    if (difference !== 0) return length + ((31 - Math.clz32(difference & -difference)) >> 3);
  }
  while (length < most && view.getUint8(at + length) === view.getUint8(from + length)) length++;
  return length;
}

/** From this many bytes on, a search reads so much of the table and the text that `preload` saves time. */
const LEAST_FOR_PRELOAD = 1024;

/** Finds repeats greedily (RFC 1951 section 4). It tries three places at most for each, so its time is linear. */
export class MatchFinder implements Matches {
  count = 0;
  /** Only stored so that the compiler keeps the reads of `preload`. */
  preloaded = 0;
  readonly starts: Uint16Array;
  readonly lengths: Uint16Array;
  readonly distances: Uint16Array;

  constructor(mostInput: number) {
    this.starts = new Uint16Array(mostInput / SHORTEST_MATCH);
    this.lengths = new Uint16Array(mostInput / SHORTEST_MATCH);
    this.distances = new Uint16Array(mostInput / SHORTEST_MATCH);
  }

  /** Notes the text from `start` on, so that later bytes can refer to it. */
  index({ bytes, length, slid }: Text, start: number, buckets: Int32Array): void {
    if (length - start < HASHED_BYTES) return;
    const view = new DataView(bytes.buffer, bytes.byteOffset, length);
    for (let at = start; at <= length - HASHED_BYTES; at++) note(buckets, view, at, slid);
  }

  /** Adds the matches in the text from `start` on, which is at `offset` in the payload. */
  find({ bytes, length: end, slid, windowSize }: Text, start: number, offset: number, buckets: Int32Array): void {
    if (end - start < HASHED_BYTES) return;
    const view = new DataView(bytes.buffer, bytes.byteOffset, end);
    if (end - start >= LEAST_FOR_PRELOAD) this.preload(bytes, start, buckets);
    const { starts, lengths, distances } = this;
    const last = end - HASHED_BYTES;
    let { count } = this;
    let literalsFrom = start;
    for (let at = start; at <= last; ) {
      const bucket = note(buckets, view, at, slid);
      const reach = Math.min(at, windowSize);
      const most = Math.min(end - at, LONGEST_MATCH);
      const word = view.getInt32(at, true);
      let length = 0;
      let distance = 0;
      for (let shift = 0; shift <= 16; shift += 16) {
        const tried = (at + slid - (bucket >> shift)) & 0xffff;
        if (tried === 0 || tried > reach || view.getInt32(at - tried, true) !== word) continue;
        const found = SHORTEST_MATCH + matchLength(view, at + 4, at + 4 - tried, most - SHORTEST_MATCH);
        if (found > length) {
          length = found;
          distance = tried;
        }
      }
      if (length === 0) {
        // The longer nothing matches, the longer the stride, so that random bytes pass quickly.
        at += 1 + ((at - literalsFrom) >> 5);
        continue;
      }

      if (at + length <= last) {
        // A longer match would share the string that lies across this one's end, so that is a third place to try.
        const across = at + length - SHORTEST_MATCH;
        const tried = (across + slid - note(buckets, view, across, slid)) & 0xffff;
        const found = tried === 0 || tried > reach ? 0 : matchLength(view, at, at - tried, most);
        if (found > length) {
          length = found;
          distance = tried;
        }
      }
      const matchEnd = at + length;
      // Noting every position inside the match would add much time, and save few bytes.
      if (matchEnd <= last) {
        note(buckets, view, at + 1, slid);
        note(buckets, view, matchEnd - 1, slid);
      }
      // The repeat may have begun at a position that the table had lost.
      const earliest = Math.max(literalsFrom, distance, matchEnd - LONGEST_MATCH);
      while (at > earliest && bytes[at - 1] === bytes[at - 1 - distance]) at--;
      starts[count] = at - start + offset;
      lengths[count] = matchEnd - at;
      distances[count++] = distance;
      at = literalsFrom = matchEnd;
    }
    this.count = count;
  }

  /**
   * Reads the data into the CPU's cache, from which other connections have pushed it. Reading in order is quicker than
   * one cache miss at a time.
   */
  private preload(bytes: Uint8Array, length: number, buckets: Int32Array): void {
    let sum = 0;
    for (let i = 0; i < buckets.length; i += 16) sum |= buckets[i];
    for (let i = 0; i < length; i += 64) sum |= bytes[i];
    this.preloaded = sum;
  }
}
