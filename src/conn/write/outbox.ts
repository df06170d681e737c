import type { Duplex } from 'node:stream';
import { headerSize, MASKED, MAX_HEADER_SIZE, writeHeader } from '../../frame/header';
import { copyMasked, maskWords, SHORT_RUN } from '../../frame/mask';
import { throwUncaught } from '../../support/uncaught';
import {
  allowDirectWrites,
  countWritten,
  idleDescriptorOf,
  NO_DESCRIPTOR,
  writeToDescriptor,
} from '../socket/direct-write';
import {
  type FrameHolder,
  guardStream,
  isDoneWithBufferAfterWrite,
  isUnwatched,
  leavesBuffersAlone,
} from '../socket/stream-guard';
import { countStaged, type Flushable, flushOnExit, flushSoon } from './batch';
import { Pacer, SLICE, type WriteCallback } from './pacer';
import { SharedFrames } from './shared-frames';
import { releaseStaging, type Staging, takeStaging } from './staging';

/** A batch is written when it reaches this size. A payload as large is written from where it lies, not copied. */
export const BATCH_SIZE = 64 * 1024;
/** A smaller batch that has to wait is copied out, so that it does not tie up a whole staging buffer. */
const WORTH_LENDING = 4096;

export interface OutboxOwner {
  /** Bytes that had to wait have left. */
  onProgress(): void;
}

/** Encodes frames into a batch, and writes the batch to the stream. */
export class Outbox implements Flushable, FrameHolder {
  /** Whether a frame was written since the owner last cleared this. */
  hasWritten = false;
  /** Writes whose senders have not been called back yet. */
  unconfirmed = 0;

  readonly #stream: Duplex;
  readonly #owner: OutboxOwner;
  readonly #isPaced: boolean;
  readonly #isDirect: boolean;
  #pacer: Pacer | undefined;
  /** The batch is in `#staging`, or else it is `#sharedFrames`, for as long as it has only shared frames. */
  #staging: Staging | undefined;
  #sharedFrames: SharedFrames | undefined;
  #used = 0;
  /** Set only between the two steps of a direct write. */
  #descriptor = NO_DESCRIPTOR;
  /** Bytes of the batch that a direct write took. Undefined until one was tried. */
  #taken: number | undefined;
  #lastBatchSize = 0;
  #callbacks: WriteCallback[] | undefined;
  #isWriting = false;
  /** Writes whose completion is still to come. */
  #inFlight = 0;

  /** With `isPaced`, progress is reported for each slice of a long backlog. */
  constructor(stream: Duplex, owner: OutboxOwner, isPaced: boolean) {
    this.#stream = stream;
    this.#owner = owner;
    this.#isPaced = isPaced;
    this.#isDirect = guardStream(stream, this) && isDoneWithBufferAfterWrite(stream) && allowDirectWrites(stream);
    flushOnExit();
  }

  /** Whether none of our writes waits. Cheaper than `backlog`, which has to ask the stream. */
  get isIdle(): boolean {
    return this.#inFlight === 0;
  }

  /** Bytes that wait for the peer. A batch that is about to go to an idle stream does not wait for it. */
  get backlog(): number {
    const waiting = this.#stream.writableLength + (this.#pacer?.length ?? 0);
    return waiting > 0 ? waiting + this.#used : 0;
  }

  addFrame(flags: number, data: string | Uint8Array, key: number, callback: WriteCallback | undefined): void {
    if (typeof data === 'string') {
      if (data.length < BATCH_SIZE) this.#addText(flags, data, key, callback);
      else this.addFrame(flags, Buffer.from(data), key, callback);
      return;
    }
    const { length } = data;
    const isBorrowed = length >= BATCH_SIZE && key === 0;
    const staging = this.#reserve(MAX_HEADER_SIZE + (isBorrowed ? 0 : length));
    const at = writeHeader(staging.view, this.#used, flags, length, key);
    if (isBorrowed) {
      this.#used = at;
      this.#addBorrowed(data, callback);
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

  /** Adds bytes that are frames already. */
  addEncoded(bytes: Uint8Array, callback: WriteCallback | undefined): void {
    if (bytes.length >= BATCH_SIZE) {
      this.#addBorrowed(bytes, callback);
      return;
    }
    this.#reserve(bytes.length).bytes.set(bytes, this.#used);
    this.#commit(this.#used + bytes.length, callback);
  }

  /** Adds a frame that never changes, and that other connections are sent too. */
  addShared(frame: Uint8Array, callback: WriteCallback | undefined): void {
    if (callback || this.#staging !== undefined || this.#inFlight > 0 || this.#used + frame.length >= BATCH_SIZE) {
      this.addEncoded(
        frame.length < BATCH_SIZE || leavesBuffersAlone(this.#stream) ? frame : Buffer.from(frame),
        callback,
      );
      return;
    }
    if (this.#sharedFrames === undefined) flushSoon(this);
    this.#sharedFrames = (this.#sharedFrames ?? SharedFrames.EMPTY).followedBy(frame);
    this.#used += frame.length;
    countStaged(0);
  }

  /** Encodes straight into the batch, behind the header that the text would have if it were ASCII. */
  #addText(flags: number, text: string, key: number, callback: WriteCallback | undefined): void {
    const isMasked = (flags & MASKED) !== 0;
    const most = text.length > SHORT_RUN ? Buffer.byteLength(text) : 3 * text.length;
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
    const staging = takeStaging(Math.max(this.#used + size, this.#lastBatchSize));
    this.#staging = staging;
    if (this.#sharedFrames !== undefined) {
      staging.bytes.set(this.#sharedFrames.bytes);
      this.#sharedFrames = undefined;
    } else if (old === undefined) {
      flushSoon(this);
    } else {
      old.bytes.copy(staging.bytes, 0, 0, this.#used);
      releaseStaging(old);
    }
    return staging;
  }

  #commit(end: number, callback: WriteCallback | undefined): void {
    const size = end - this.#used;
    this.#used = end;
    if (callback !== undefined) this.#remember(callback);
    if (end >= BATCH_SIZE) this.#writeBatch();
    else countStaged(size);
  }

  /** Written at once, so that the kernel has as much of it as it can take before the caller can change it. */
  #addBorrowed(bytes: Uint8Array, callback: WriteCallback | undefined): void {
    if (callback !== undefined) this.#remember(callback);
    this.#reserve(0);
    this.#writeBatch(bytes);
  }

  #remember(callback: WriteCallback): void {
    this.#callbacks ??= [];
    this.#callbacks.push(callback);
  }

  /**
   * Writes the batch, unless it would only queue behind a write of ours. It then grows until that one completes,
   * since a queue of tiny writes takes many times their size in memory.
   */
  flush(): void {
    if (this.#inFlight === 0 || this.backlog === 0) this.#writeBatch();
  }

  prepareDirectWrite(): void {
    const isSimple = this.#used > 0 && this.#callbacks === undefined && (this.#pacer?.isEmpty ?? true);
    if (isSimple && this.#taken === undefined && this.#isDirect && isUnwatched(this.#stream)) {
      this.#descriptor = idleDescriptorOf(this.#stream);
    }
  }

  writeDirectly(): void {
    const bytes = this.#batch;
    if (this.#descriptor === NO_DESCRIPTOR || bytes === undefined) return;
    this.#taken = writeToDescriptor(this.#descriptor, bytes, this.#used);
    this.#descriptor = NO_DESCRIPTOR;
  }

  get #batch(): Buffer | undefined {
    return this.#staging?.bytes ?? this.#sharedFrames?.bytes;
  }

  #writeBatch(tail?: Uint8Array): void {
    const staging = this.#staging;
    const bytes = this.#batch;
    if (bytes === undefined) return;
    if (tail === undefined) {
      this.prepareDirectWrite();
      this.writeDirectly();
    }
    const size = this.#used;
    const taken = this.#taken ?? 0;
    const callbacks = this.#callbacks;
    this.#staging = this.#sharedFrames = this.#callbacks = this.#taken = undefined;
    this.#used = 0;
    this.#lastBatchSize = Math.min(size + MAX_HEADER_SIZE, WORTH_LENDING * 2);
    this.hasWritten = true;
    if (taken > 0) countWritten(this.#stream, taken);

    // The usual case ends here: the kernel took it all, and nobody waits to hear of it.
    const isDone = taken === size && tail === undefined && callbacks === undefined;
    if (!isDone) this.#writeToStream(staging, bytes.subarray(taken, size), tail, callbacks);
    else if (staging !== undefined) releaseStaging(staging);
  }

  #writeToStream(
    staging: Staging | undefined,
    staged: Buffer,
    tail: Uint8Array | undefined,
    callbacks: WriteCallback[] | undefined,
  ): void {
    const stream = this.#stream;
    const { backlog } = this;
    const isReturned = isDoneWithBufferAfterWrite(stream);
    const isSharedAtRisk = staging === undefined && !leavesBuffersAlone(stream);
    const isCopied = isSharedAtRisk || ((!isReturned || backlog > 0) && staged.length < WORTH_LENDING);
    const batch = isCopied ? Buffer.from(staged) : staged;
    if (isCopied && staging) releaseStaging(staging);
    const outcome = { hadToWait: true };
    const done = this.#completion(isReturned && !isCopied ? staging : undefined, callbacks, outcome);
    if (this.#isPaced && (this.#pacer?.isEmpty === false || backlog + batch.length + (tail?.length ?? 0) > SLICE)) {
      this.#pace(batch, tail, done);
    } else if (tail === undefined) {
      this.#write(batch, done);
    } else {
      stream.cork();
      this.#write(batch, undefined);
      this.#write(tail, done);
      stream.uncork();
    }
    outcome.hadToWait = this.backlog > 0;
  }

  handOver(): void {
    if (this.#isWriting) return;
    this.#writeBatch();
    if (this.#pacer?.isEmpty === false) this.#pacer.feed(Infinity);
  }

  #pace(batch: Buffer, tail: Uint8Array | undefined, done: WriteCallback): void {
    this.#pacer ??= new Pacer(
      this.#stream,
      (bytes, callback) => this.#write(bytes, callback),
      () => this.#owner.onProgress(),
    );
    if (tail) this.#pacer.push(batch);
    this.#pacer.push(tail ?? batch, done);
    this.#pacer.pump();
  }

  #write(bytes: Uint8Array, callback: WriteCallback | undefined): void {
    this.#isWriting = true;
    try {
      this.#stream.write(bytes, callback);
    } finally {
      this.#isWriting = false;
    }
  }

  #completion(
    lent: Staging | undefined,
    callbacks: WriteCallback[] | undefined,
    outcome: { hadToWait: boolean },
  ): WriteCallback {
    this.#inFlight++;
    if (callbacks) this.unconfirmed++;
    return (error) => {
      this.#inFlight--;
      // After a failure the kernel, or TLS, may not have let go of the buffer yet.
      if (lent && !error && !this.#stream.destroyed) releaseStaging(lent);
      if (callbacks) {
        this.unconfirmed--;
        callEach(callbacks, error);
      }
      this.flush();
      if (outcome.hadToWait && !error) this.#owner.onProgress();
    };
  }
}

/** One that throws is an uncaught exception, as ever, but keeps neither the others nor the stream from going on. */
export function callEach(callbacks: readonly WriteCallback[], error: Error | null | undefined): void {
  for (const callback of callbacks) {
    try {
      callback(error);
    } catch (thrown) {
      throwUncaught(thrown);
    }
  }
}
