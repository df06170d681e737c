import type { Blob } from 'node:buffer';
import type { Duplex } from 'node:stream';
import type { Compression } from '../../deflate/compression';
import { MOST_COMPRESSED_NOW } from '../../deflate/deflater';
import { byteLength, EMPTY } from '../../frame/bytes';
import { FIN, MASKED, RSV1 } from '../../frame/header';
import { randomKey, SHORT_RUN } from '../../frame/mask';
import { Fifo } from '../../support/fifo';
import { BATCH_SIZE, callEach, Outbox, type OutboxOwner } from './outbox';
import type { WriteCallback } from './pacer';
import { repeatedFrame } from './repeats';

/** Bytes that are not at hand yet, such as a Blob's, keep their place in the queue until they are. */
export type Payload = string | Uint8Array | Pick<Blob, 'size' | 'arrayBuffer'>;

// Flags beside those of a frame header.
/** Compress the payload, if that was negotiated. */
export const COMPRESS = 0x200;
/** The payload is whole frames already. */
export const ENCODED = 0x400;
/** The frames were compressed elsewhere, so the peer's window no longer matches the compressor's. */
export const FOREIGN_WINDOW = 0x800;
/** The frames never change, and go to other connections too. */
export const SHARED = 0x1000;

interface Job {
  flags: number;
  data: Payload;
  size: number;
  callback: WriteCallback | undefined;
}

export interface WriterOwner extends OutboxOwner {
  /** A payload could not be read or compressed, so nothing after it can be sent. */
  onWriteFault(error: Error): void;
  /** Jobs have finished, which can shrink the backlog but says nothing of the peer. */
  onWorkDone(): void;
}

const isInMemory = (data: Payload): data is string | Uint8Array => typeof data === 'string' || ArrayBuffer.isView(data);

export function sizeOf(data: Payload): number {
  return isInMemory(data) ? byteLength(data) : data.size;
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
  /** Defined while its first job is at work off the thread. */
  #jobs: Fifo<Job> | undefined;
  #jobBytes = 0;
  #isEnding = false;

  constructor(stream: Duplex, owner: WriterOwner, compression: Compression | undefined, isPaced: boolean) {
    this.outbox = new Outbox(stream, owner, isPaced);
    this.#stream = stream;
    this.#owner = owner;
    this.#compression = compression;
  }

  get backlog(): number {
    return this.outbox.backlog + this.#jobBytes;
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
    const job = { flags, data: keepable(data), size: sizeOf(data), callback };
    const isFirst = this.#jobs === undefined;
    this.#jobs ??= new Fifo();
    this.#jobs.push(job);
    this.#jobBytes += job.size;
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
    const jobs = this.#jobs;
    this.#jobs = undefined;
    this.#jobBytes = 0;
    this.#compression?.deflater.close();
    if (!jobs?.first) return;
    const work = isInMemory(jobs.first.data) ? 'data was being compressed' : 'the blob was being read';
    const error = cause ?? new Error(`The socket was closed while ${work}`);
    for (let job = jobs.shift(); job; job = jobs.shift()) if (job.callback) callEach([job.callback], error);
  }

  #sendNow(flags: number, data: Payload, callback: WriteCallback | undefined): boolean {
    if (!isInMemory(data)) return false;
    let payload = data;
    if (flags & ENCODED) {
      if (flags & FOREIGN_WINDOW) this.#compression?.deflater.forget();
      if (flags & SHARED) this.outbox.addShared(data as Uint8Array, callback);
      else this.outbox.addEncoded(data as Uint8Array, callback);
      return true;
    }
    const frame =
      flags & (MASKED | COMPRESS | RSV1) || !isWorthSharing(data) ? undefined : repeatedFrame(this, flags, data);
    if (frame !== undefined) {
      this.outbox.addShared(frame, callback);
      return true;
    }
    if (flags & COMPRESS && this.#compression) {
      if (byteLength(data) > MOST_COMPRESSED_NOW) return false;
      payload = this.#compression.deflater.compressNow(bytesOf(data), (flags & FIN) !== 0);
      // The compressor will reuse this memory, and the outbox does not copy a payload so large.
      if (payload.length >= BATCH_SIZE) payload = Buffer.from(payload);
    }
    this.outbox.addFrame(flags, payload, flags & MASKED ? this.nextKey() : 0, callback);
    return true;
  }

  #work(jobs: Fifo<Job>, job: Job): void {
    const finish = (error: Error | undefined, data: Uint8Array, flags: number): void => {
      // A stream that is destroyed is about to close, and then the jobs are aborted.
      if (this.#jobs !== jobs || this.#stream.destroyed) return;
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
      // Left by the tick queue, so that what the application throws from here on is not taken for a rejection.
      job.data.arrayBuffer().then(
        (memory) => process.nextTick(finish, undefined, Buffer.from(memory), job.flags),
        (error) => process.nextTick(finish, error, EMPTY, job.flags),
      );
    }
  }

  #resume(jobs: Fifo<Job>): void {
    for (let job = jobs.first; job; job = jobs.first) {
      if (!this.#sendNow(job.flags, job.data, job.callback)) {
        this.#work(jobs, job);
        break;
      }
      if (this.#jobs !== jobs) return;
      jobs.shift();
      this.#jobBytes -= job.size;
    }
    if (jobs.length === 0) this.#jobs = undefined;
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

/** What the outbox would have copied is copied before it waits, too. */
export function keepable<T extends Payload>(data: T): T | Buffer {
  return ArrayBuffer.isView(data) && data.length < BATCH_SIZE ? Buffer.from(data) : data;
}
