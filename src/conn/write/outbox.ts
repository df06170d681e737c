import type { Duplex } from 'node:stream';
import { ownCopy } from '../../frame/bytes';
import { headerSize, MASKED, MAX_HEADER_SIZE, writeHeader } from '../../frame/header';
import { copyMasked, maskWords, SHORT_RUN } from '../../frame/masking/mask';
import {
  allowDirectWrites,
  countWritten,
  type DirectWriter,
  planDirectWrite,
  runDirectWrites,
} from '../socket/direct-write';
import { type FrameHolder, guardStream, isDoneWithBufferAfterWrite, isUnwatched } from '../socket/stream-guard';
import { countStaged, type Flushable, flushOnExit, flushSoon, mayWriteAtOnce } from './batch';
import { confirmSoon } from './callbacks';
import { Feeder, type FeederOwner, type Piece } from './feeder';
import { giveBack, handOut, type Owner } from './ownership';
import { BATCH_SIZE, type WriteCallback } from './payload';
import { SharedFrames } from './shared-frames';
import { releaseStaging, type Staging, takeStaging } from './staging';

/** A batch starts with room for as much as the last one had, up to this many bytes. */
const MOST_EXPECTED = 8 * 1024;

export interface OutboxOwner {
  /** Bytes that had to wait have left. */
  onProgress(): void;
}

export interface OutboxSettings {
  /** Whether frames may wait for others to share a write with. */
  readonly batching: boolean;
  /** Whether progress is reported for each slice of a long backlog. */
  readonly isPaced: boolean;
}

/** Encodes frames into a batch, and writes the batch to the stream. */
export class Outbox implements Flushable, DirectWriter, FrameHolder, FeederOwner {
  /** Whether a frame was written since the owner last cleared this. */
  hasWritten = false;

  readonly #stream: Duplex;
  readonly #owner: OutboxOwner;
  readonly #isBatching: boolean;
  readonly #isPaced: boolean;
  readonly #isDirect: boolean;
  #feeder: Feeder | undefined;
  /** The batch is in `#staging`, or else it is `#sharedFrames`, for as long as it has no others. */
  #staging: Staging | undefined;
  #sharedFrames: SharedFrames | undefined;
  #used = 0;
  /** The callbacks of the batch's frames, and the offsets at which those frames end. */
  #senders: { callbacks: WriteCallback[]; ends: number[] } | undefined;
  #isListed = false;
  /** Bytes of the batch that a direct write took. */
  #taken = 0;
  #expectedSize = 0;

  constructor(stream: Duplex, owner: OutboxOwner, { batching, isPaced }: OutboxSettings) {
    this.#stream = stream;
    this.#owner = owner;
    this.#isBatching = batching;
    this.#isPaced = isPaced;
    this.#isDirect = guardStream(stream, this) && isDoneWithBufferAfterWrite(stream) && allowDirectWrites(stream);
    flushOnExit();
  }

  /** Whether none of our writes waits. Cheaper than `backlog`, which has to ask the stream. */
  get isIdle(): boolean {
    return this.#feeder === undefined || this.#feeder.inFlight === 0;
  }

  /** Bytes that wait for the peer. A batch that is about to go to an idle stream does not wait for it. */
  get backlog(): number {
    const waiting = this.#stream.writableLength + (this.#feeder?.length ?? 0);
    return waiting > 0 ? waiting + this.#used : 0;
  }

  /** How many senders the stream has yet to call back. */
  get unconfirmed(): number {
    return this.#feeder?.unconfirmed ?? 0;
  }

  /** How many callbacks are held for a peer that is slow to read. */
  get waitingCallbacks(): number {
    return this.backlog === 0 ? 0 : this.unconfirmed + (this.#senders?.ends.length ?? 0);
  }

  addFrame(flags: number, data: string | Uint8Array, key: number, callback: WriteCallback | undefined): void {
    if (typeof data === 'string') {
      if (data.length < BATCH_SIZE) this.#addText(flags, data, key, callback);
      else this.addFrame(flags, ownCopy(data), key, callback);
      return;
    }
    const { length } = data;
    const isBorrowed = length >= BATCH_SIZE && key === 0;
    const staging = this.#reserve(MAX_HEADER_SIZE + (isBorrowed ? 0 : length));
    const at = writeHeader(staging.view, this.#used, flags, length, key);
    if (isBorrowed) {
      this.#used = at;
      this.#addLarge(data, 'program', callback);
      return;
    }
    if (key !== 0 && length > SHORT_RUN) {
      copyMasked(data, staging.bytes, at, key);
    } else {
      staging.bytes.set(data, at);
      if (key !== 0) maskWords(staging.view, at, staging.view, at, length, key);
    }
    this.#commit(at + length, callback);
  }

  /** Adds the start of a frame, which must share a write with what is added next. */
  addEncodedStart(bytes: Uint8Array): void {
    this.#reserve(bytes.length).bytes.set(bytes, this.#used);
    this.#used += bytes.length;
  }

  /** Adds bytes that are frames already. */
  addEncoded(bytes: Uint8Array, owner: 'program' | 'shared', callback: WriteCallback | undefined): void {
    const end = this.#used + bytes.length;
    if (bytes.length >= BATCH_SIZE) {
      this.#addLarge(bytes, owner, callback);
      return;
    }
    if (owner === 'shared' && this.#staging === undefined && this.isIdle) {
      this.#sharedFrames = (this.#sharedFrames ?? SharedFrames.EMPTY).followedBy(bytes);
    } else {
      this.#reserve(bytes.length).bytes.set(bytes, this.#used);
    }
    this.#commit(end, callback);
  }

  /** Encodes straight into the batch, behind the header that the text would have if it were ASCII. */
  #addText(flags: number, text: string, key: number, callback: WriteCallback | undefined): void {
    const isMasked = (flags & MASKED) !== 0;
    const most = text.length > 4 * SHORT_RUN ? Buffer.byteLength(text) : 3 * text.length;
    const { bytes, view } = this.#reserve(MAX_HEADER_SIZE + most);
    const guess = this.#used + headerSize(text.length, isMasked);
    const length = bytes.write(text, guess);
    const at = this.#used + headerSize(length, isMasked);
    if (at !== guess) bytes.copyWithin(at, guess, guess + length);
    writeHeader(view, this.#used, flags, length, key);
    if (key !== 0 && length > SHORT_RUN) copyMasked(bytes.subarray(at, at + length), bytes, at, key);
    else if (key !== 0) maskWords(view, at, view, at, length, key);
    this.#commit(at + length, callback);
  }

  #reserve(size: number): Staging {
    const staging = this.#staging;
    return staging !== undefined && this.#used + size <= staging.bytes.length ? staging : this.#restage(size);
  }

  #restage(size: number): Staging {
    const old = this.#staging;
    const staging = takeStaging(Math.max(this.#used + size, this.#expectedSize));
    this.#staging = staging;
    if (this.#sharedFrames !== undefined) {
      staging.bytes.set(this.#sharedFrames.bytes);
      this.#sharedFrames = undefined;
    } else if (old !== undefined) {
      old.bytes.copy(staging.bytes, 0, 0, this.#used);
      releaseStaging(old);
    }
    return staging;
  }

  /** The batch now ends at `end`. */
  #commit(end: number, callback: WriteCallback | undefined): void {
    const stagedSize = this.#staging === undefined ? 0 : end - this.#used;
    this.#used = end;
    if (callback !== undefined) {
      this.#senders ??= { callbacks: [], ends: [] };
      this.#senders.callbacks.push(callback);
      this.#senders.ends.push(end);
    }
    if (end >= BATCH_SIZE) {
      this.#writeBatch();
    } else if (!this.#isBatching || mayWriteAtOnce()) {
      this.flush();
    } else {
      if (!this.#isListed) flushSoon(this);
      this.#isListed = true;
      countStaged(stagedSize);
    }
  }

  /** Written at once, so that the kernel has as much of it as it can take before the caller can change it. */
  #addLarge(bytes: Uint8Array, owner: Owner, callback: WriteCallback | undefined): void {
    const large = this.#toPiece(bytes, owner, callback && [callback]);
    this.#feed(this.#takeBatch(), large);
  }

  /**
   * Writes the batch, unless it would only queue behind a write of ours. It then grows until that one completes,
   * since a queue of tiny writes takes many times their size in memory.
   */
  flush(): void {
    if (this.isIdle || this.backlog === 0) this.#writeBatch();
  }

  #writeBatch(): void {
    this.planDirectWrite();
    runDirectWrites();
    this.#feed(undefined, this.#takeBatch());
  }

  planDirectWrite(): void {
    const mayBypass = this.#isDirect && this.isIdle && this.#used > 0 && this.#taken === 0 && isUnwatched(this.#stream);
    if (mayBypass) planDirectWrite(this.#stream, this.#batch as Uint8Array, this.#used, this);
  }

  onDirectWrite(taken: number): void {
    this.#taken = taken;
  }

  finishFlush(): void {
    this.#isListed = false;
    if (this.isIdle || this.backlog === 0) this.#feed(undefined, this.#takeBatch());
  }

  handOver(): void {
    if (this.#feeder?.isOwnWrite) {
      this.#feeder.isOwnWrite = false;
      return;
    }
    this.#writeBatch();
    this.#feeder?.feedAll();
  }

  onWritten(isProgress: boolean): void {
    this.flush();
    if (isProgress) this.#owner.onProgress();
  }

  get #batch(): Uint8Array | undefined {
    return this.#staging?.bytes ?? this.#sharedFrames?.bytes;
  }

  /** Empties the batch. Returns what is left for the stream to write, which is usually nothing. */
  #takeBatch(): Piece | undefined {
    const bytes = this.#batch;
    if (bytes === undefined) return undefined;
    const owner = this.#staging ?? 'shared';
    const size = this.#used;
    const taken = this.#taken;
    const senders = this.#senders;
    this.#staging = this.#sharedFrames = this.#senders = undefined;
    this.#used = this.#taken = 0;
    this.#expectedSize = Math.min(size + MAX_HEADER_SIZE, MOST_EXPECTED);
    this.hasWritten = true;
    if (taken > 0) {
      countWritten(this.#stream, taken);
      if (taken === size) {
        giveBack(owner);
        if (senders) confirmSoon(senders.callbacks);
        return undefined;
      }
      // The peer may answer the frames that did go, and their senders must have been called back by then.
      if (senders) confirmSoon(senders.callbacks.splice(0, senders.ends.findLastIndex((end) => end <= taken) + 1));
    }
    return this.#toPiece(bytes.subarray(taken, size), owner, senders?.callbacks.length ? senders.callbacks : undefined);
  }

  #toPiece(bytes: Uint8Array, owner: Owner, callbacks: WriteCallback[] | undefined): Piece {
    const owned = handOut(bytes, owner, this.#stream, this.backlog > 0);
    return { bytes: owned.bytes, owner: owned.owner, callbacks, hadToWait: false };
  }

  #feed(first: Piece | undefined, last: Piece | undefined): void {
    if (last === undefined) return;
    this.hasWritten = true;
    this.#feeder ??= new Feeder(this.#stream, this, this.#isPaced);
    if (first) this.#feeder.push(first);
    this.#feeder.push(last);
    this.#feeder.pump();
    last.hadToWait = this.backlog > 0;
  }
}
