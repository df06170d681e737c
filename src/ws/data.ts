// Turns the values that the `ws` API takes into bytes, and bytes into the values that it gives.
import { Blob } from 'node:buffer';
import { type Payload, type PendingBytes, sizeOf } from '../conn/write/payload';
import { EMPTY } from '../frame/bytes';
import { isWireCloseCode } from '../frame/close-code';
import { encodeClosePayload, MAX_CLOSE_REASON } from '../frame/close-payload';
import { MAX_CONTROL_PAYLOAD } from '../frame/header';
import { keyFromBytes } from '../frame/masking/mask';
import { splitAt } from '../frame/receive/assembler';
import { asBytes, tagOf } from '../support/payload';
import type { BinaryType, RawData } from './types';

export const BINARY_TYPES: readonly BinaryType[] = ['nodebuffer', 'arraybuffer', 'fragments', 'blob'];

/** A Blob is recognised by its shape, since programs bring Blobs from other realms and from polyfills. */
function isBlob(value: object): value is Blob {
  return typeof (value as Partial<Blob>).arrayBuffer === 'function' && ['Blob', 'File'].includes(tagOf(value));
}

function pendingBytesOf(blob: Blob): PendingBytes {
  return {
    size: blob.size,
    work: 'the blob was being read',
    // Left by the tick queue, so that what the application throws from here on is not taken for a rejection.
    whenReady: (callback) =>
      blob.arrayBuffer().then(
        (memory) => process.nextTick(callback, undefined, Buffer.from(memory)),
        (error) => process.nextTick(callback, error, EMPTY),
      ),
  };
}

/** Beside text and bytes, ws takes numbers, Blobs, nothing at all, and whatever `Buffer.from` takes. */
export function toPayload(data: unknown): Payload {
  if (typeof data === 'string' || data instanceof Uint8Array) return data;
  if (typeof data === 'number') return String(data);
  if (!data) return EMPTY;
  return asBytes(data) ?? (isBlob(data) ? pendingBytesOf(data) : Buffer.from(data as number[]));
}

export function toControlPayload(data: unknown): Payload {
  const payload = toPayload(data);
  if (sizeOf(payload) <= MAX_CONTROL_PAYLOAD) return payload;
  throw new RangeError(`The data size must not be greater than ${MAX_CONTROL_PAYLOAD} bytes`);
}

export function toClosePayload(code: unknown, reason: unknown): Buffer {
  if (code === undefined) return encodeClosePayload();
  if (typeof code !== 'number' || !isWireCloseCode(Math.floor(code)) || !isWireCloseCode(Math.ceil(code))) {
    throw new TypeError('First argument must be a valid error code number');
  }
  const text = reason as string | Uint8Array;
  if (text === undefined || !text.length) return encodeClosePayload(Math.floor(code));
  if (Buffer.byteLength(text) > MAX_CLOSE_REASON) {
    throw new RangeError(`The message must not be greater than ${MAX_CLOSE_REASON} bytes`);
  }
  if (typeof text !== 'string' && text[Symbol.toStringTag] !== 'Uint8Array') {
    throw new TypeError('Second argument must be a string or a Uint8Array');
  }
  return encodeClosePayload(Math.floor(code), text);
}

export function toBinaryType(data: Buffer, type: BinaryType, fragmentEnds: number[] | undefined): RawData | Blob {
  if (type === 'nodebuffer') return data;
  if (type === 'blob') return new Blob([data]);
  if (type === 'fragments') return splitAt(data, fragmentEnds).filter((fragment) => fragment.length > 0);
  return data.buffer as ArrayBuffer;
}

/** Wraps the `generateMask` option as the source of keys that a writer takes. */
export function keySource(generateMask: (mask: Buffer) => void): () => number {
  const mask = Buffer.alloc(4);
  return () => {
    generateMask(mask);
    return keyFromBytes(mask);
  };
}
