import type { Duplex } from 'node:stream';
import type { Compression } from '../../deflate/compression';
import { MOST_COMPRESSED_NOW } from '../../deflate/deflater';
import { byteLength, EMPTY, ownCopy } from '../../frame/bytes';
import { FIN, MASKED, RSV1 } from '../../frame/header';
import { randomKey, SHORT_RUN } from '../../frame/masking/mask';
import { Fifo } from '../../support/fifo';
import { ITEM_OVERHEAD, Ledger } from '../../support/ledger';
import { setImmediate } from '../../support/time/real-time';
import { Budget } from '../read/budget';
import { isBatching } from './batch';
import { callEach } from './callbacks';
import { Outbox, type OutboxOwner, type OutboxSettings } from './outbox';
import { BATCH_SIZE, isInMemory, keepable, type Payload, sizeOf, type WriteCallback } from './payload';
import { repeatedFrame } from './repeats';

// Flags beside those of a frame header.
/** Compress the payload, if that was negotiated. */
export const COMPRESS = 0x200;
/** The payload is whole frames already. */
export const ENCODED = 0x400;
/** The frames were compressed elsewhere, so the peer's window no longer matches the compressor's. */
export const FOREIGN_WINDOW = 0x800;
/** The frames never change, and go to other connections too. */
export const SHARED = 0x1000;
/** The encoded bytes are only the start of a frame, whose rest is sent next. */
export const UNFINISHED = 0x2000;

/** A frame that waits for work on itself or on one ahead of it. */
interface Job {
  flags: number;
  data: Payload;
  size: number;
  callback: WriteCallback | undefined;
}

interface Jobs {
  readonly queue: Fifo<Job>;
  readonly ledger: Ledger;
  readonly budget: Budget;
}

export interface WriterOwner extends OutboxOwner {
  /** A payload could not be read or compressed, so nothing after it can be sent. */
  onWriteFault(error: Error): void;
  /** Jobs have finished, which can shrink the backlog but says nothing of the peer. */
  onWorkDone(): void;
}

/** Keeps frames in the order of their calls, though some must first be compressed or read from a Blob. */
export class Writer {
  readonly outbox: Outbox;
  /** Whether a fragmented message has begun and not ended. */
  inMessage = false;
  nextKey: () => number = randomKey;

  readonly #stream: Duplex;
  readonly #owner: WriterOwner;
  readonly #compression: Compression | undefined;
  /** COMPRESS if the open message is compressed. */
  #messageFlags = 0;
  /** Defined while there are any. */
  #jobs: Jobs | undefined;
  #isEnding = false;

  constructor(stream: Duplex, owner: WriterOwner, compression: Compression | undefined, settings: OutboxSettings) {
    this.outbox = new Outbox(stream, owner, settings);
    this.#stream = stream;
    this.#owner = owner;
    this.#compression = compression;
  }

  /** Bytes that wait for the peer, or for work such as compression. */
  get backlog(): number {
    return this.outbox.backlog + (this.#jobs?.ledger.bytes ?? 0);
  }

  /** The same with all else that they keep alive, which is what limits are held against. */
  get memory(): number {
    const { backlog, waitingCallbacks } = this.outbox;
    return backlog + waitingCallbacks * ITEM_OVERHEAD + (this.#jobs?.ledger.memory ?? 0);
  }

  get isIdle(): boolean {
    return this.#jobs === undefined && this.outbox.isIdle;
  }

  /** Sends a message, or without FIN a fragment of one. The first fragment decides for all (RFC 6455 §5.4). */
  sendData(wanted: number, data: Payload, callback?: WriteCallback): void {
    let flags = wanted;
    if (this.inMessage) {
      flags = (wanted & (FIN | MASKED)) | this.#messageFlags;
    } else if (wanted & COMPRESS) {
      // RFC 7692 §6.1
      const threshold = this.#compression?.threshold;
      const isCompressed = threshold !== undefined && (threshold === 0 || sizeOf(data) >= threshold);
      flags = isCompressed ? wanted | RSV1 : wanted & ~COMPRESS;
    }
    this.#messageFlags = flags & COMPRESS;
    this.inMessage = (flags & FIN) === 0;
    this.sendFrame(flags, data, callback);
  }

  sendFrame(flags: number, data: Payload, callback?: WriteCallback): void {
    if (this.#jobs === undefined && this.#sendNow(flags, data, callback)) return;
    const job = { flags, data: flags & SHARED ? data : keepable(data), size: sizeOf(data), callback };
    const isFirst = this.#jobs === undefined;
    this.#jobs ??= { queue: new Fifo(), ledger: new Ledger(), budget: new Budget() };
    this.#jobs.queue.push(job);
    this.#jobs.ledger.add(job.size);
    if (isFirst) this.#work(this.#jobs, job);
  }

  /** Calls back once the kernel has all that was sent so far. */
  confirm(callback: WriteCallback): void {
    this.sendFrame(ENCODED, EMPTY, callback);
  }

  /** Ends the stream after all that was sent so far. */
  end(): void {
    this.#isEnding = true;
    if (this.#jobs === undefined && !this.#stream.writableEnded) this.#stream.end();
  }

  /** Gives up the jobs, and tells their senders. */
  abort(cause?: Error): void {
    const queue = this.#jobs?.queue;
    this.#jobs = undefined;
    this.#compression?.deflater.close();
    if (!queue?.first) return;
    const work = isInMemory(queue.first.data) ? 'data was being compressed' : queue.first.data.work;
    const error = cause ?? new Error(`The socket was closed while ${work}`);
    for (let job = queue.shift(); job; job = queue.shift()) if (job.callback) callEach([job.callback], error);
  }

  /** Tells whether the frame could go to the outbox without any work off the thread. */
  #sendNow(flags: number, data: Payload, callback: WriteCallback | undefined): boolean {
    if (!isInMemory(data)) return false;
    if (flags & ENCODED) {
      if (flags & FOREIGN_WINDOW) this.#compression?.deflater.forget();
      if (flags & UNFINISHED) this.outbox.addEncodedStart(data as Uint8Array);
      else this.outbox.addEncoded(data as Uint8Array, flags & SHARED ? 'shared' : 'program', callback);
      return true;
    }
    const mayRepeat = (flags & (MASKED | COMPRESS | RSV1)) === 0 && isWorthSharing(data) && isBatching();
    const frame = mayRepeat ? repeatedFrame(this, flags, data) : undefined;
    if (frame !== undefined) {
      this.outbox.addEncoded(frame, 'shared', callback);
      return true;
    }
    let payload = data;
    if (flags & COMPRESS && this.#compression) {
      if (byteLength(data) > MOST_COMPRESSED_NOW) return false;
      payload = this.#compression.deflater.compressNow(bytesOf(data), (flags & FIN) !== 0);
      // The compressor will reuse this memory, and the outbox does not copy a payload so large.
      if (payload.length >= BATCH_SIZE) payload = ownCopy(payload);
    }
    this.outbox.addFrame(flags, payload, flags & MASKED ? this.nextKey() : 0, callback);
    return true;
  }

  #work(jobs: Jobs, job: Job): void {
    const finish = (error: Error | undefined, data: Uint8Array, flags: number): void => {
      if (!this.#isWanted(jobs)) return;
      if (error) {
        this.abort(error);
        this.#owner.onWriteFault(error);
        return;
      }
      job.data = data;
      job.flags = flags;
      this.#resume(jobs);
    };
    if (isInMemory(job.data)) {
      const isFinal = (job.flags & FIN) !== 0;
      this.#compression?.deflater.compress(bytesOf(job.data), isFinal, (error, output) =>
        finish(error, output, job.flags & ~COMPRESS),
      );
    } else {
      job.data.whenReady((error, bytes) => finish(error, bytes, job.flags));
    }
  }

  /** A stream that is destroyed is about to close, and then the jobs are aborted. */
  #isWanted(jobs: Jobs): boolean {
    return this.#jobs === jobs && !this.#stream.destroyed;
  }

  #resume(jobs: Jobs): void {
    const { queue, ledger, budget } = jobs;
    for (let job = queue.first; job; job = queue.first) {
      // Thousands of small messages may have queued up behind a large one, and each is compressed on this thread.
      if (job.flags & COMPRESS && !budget.allowsMore()) {
        setImmediate(() => this.#isWanted(jobs) && this.#resume(jobs));
        break;
      }
      if (!this.#sendNow(job.flags, job.data, job.callback)) {
        this.#work(jobs, job);
        break;
      }
      if (this.#jobs !== jobs) return;
      queue.shift();
      ledger.remove(job.size);
    }
    if (queue.length === 0) this.#jobs = undefined;
    this.outbox.flush();
    if (this.#isEnding) this.end();
    this.#owner.onWorkDone();
  }
}

/** Short bytes are copied as fast as they are compared, and very long ones are not copied at all. */
function isWorthSharing(data: string | Uint8Array): boolean {
  return typeof data === 'string' || (data.length > SHORT_RUN && data.length < BATCH_SIZE);
}

function bytesOf(data: string | Uint8Array): Uint8Array {
  return typeof data === 'string' ? Buffer.from(data) : data;
}
