import type { Payload, PendingBytes } from '../conn/write/payload';
import { encodeSharedFrame } from '../conn/write/shared-frames';
import { Deflater, MOST_COMPRESSED_NOW } from '../deflate/deflater';
import { byteLength } from '../frame/bytes';
import { BINARY, FIN, RSV1, TEXT } from '../frame/header';
import { nextTick } from '../support/time/real-time';

/** A published message, with the frames that all its receivers share. */
export class Publication {
  readonly opcode: number;
  /** Whole, unmasked and uncompressed. */
  readonly frame: Buffer;
  /** Lies within `frame`, so the publisher is free to change its own bytes. */
  readonly payload: Buffer;
  /** By window bits. */
  #compressed: Payload[] | undefined;

  constructor(data: string | Uint8Array, isBinary: boolean) {
    this.opcode = isBinary ? BINARY : TEXT;
    this.frame = encodeSharedFrame(FIN | this.opcode, data);
    this.payload = this.frame.subarray(this.frame.length - byteLength(data));
  }

  /** A frame that refers to no earlier message, and so suits any context (RFC 7692 §7.2.1). It may be `frame`. */
  compressed(windowBits: number): Payload {
    this.#compressed ??= [];
    this.#compressed[windowBits] ??= this.#compress(new Deflater({ windowBits, noContextTakeover: true }));
    return this.#compressed[windowBits];
  }

  #compress(deflater: Deflater): Payload {
    const { payload } = this;
    if (payload.length <= MOST_COMPRESSED_NOW) return this.#shorterFrame(deflater.compressNow(payload, true));
    const pending = new PendingFrame(this.frame.length);
    deflater.compress(payload, true, (error, output) =>
      pending.finish(error ? this.frame : this.#shorterFrame(output)),
    );
    return pending;
  }

  #shorterFrame(deflated: Uint8Array): Buffer {
    return deflated.length < this.payload.length ? encodeSharedFrame(FIN | RSV1 | this.opcode, deflated) : this.frame;
  }
}

/** A frame that is being compressed off the thread, once for all the subscribers that wait for it. */
class PendingFrame implements PendingBytes {
  readonly size: number;
  readonly work = 'data was being compressed';
  readonly #ready: Promise<Buffer>;
  finish!: (frame: Buffer) => void;

  constructor(size: number) {
    this.size = size;
    this.#ready = new Promise((resolve) => {
      this.finish = resolve;
    });
  }

  whenReady(callback: (error: undefined, bytes: Uint8Array) => void): void {
    // A tick for each subscriber, so that what one's listener throws is uncaught, and holds up no other.
    this.#ready.then((frame) => nextTick(callback, undefined, frame));
  }
}
