import type { Payload } from '../conn/write/writer';
import { Deflater, MOST_COMPRESSED_NOW } from '../deflate/deflater';
import { byteLength } from '../frame/bytes';
import { encodeFrame } from '../frame/frame';
import { BINARY, TEXT } from '../frame/header';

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
    this.frame = encodeFrame({ opcode: this.opcode, payload: data });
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
    const memory = new Promise<ArrayBuffer>((resolve) => {
      deflater.compress(payload, true, (error, output) => {
        resolve(wholeMemory(error ? this.frame : this.#shorterFrame(output)));
      });
    });
    // A writer keeps a Blob's place in its queue until the bytes are there.
    return { size: this.frame.length, arrayBuffer: () => memory };
  }

  #shorterFrame(deflated: Uint8Array): Buffer {
    if (deflated.length >= this.payload.length) return this.frame;
    return encodeFrame({ opcode: this.opcode, rsv1: true, payload: deflated });
  }
}

function wholeMemory(bytes: Buffer): ArrayBuffer {
  return (bytes.buffer.byteLength === bytes.length ? bytes : new Uint8Array(bytes)).buffer as ArrayBuffer;
}
