import { Buffer } from 'node:buffer';
import { PORTABLE } from '../support/portable';

export const EMPTY: Buffer = Buffer.alloc(0);

type BufferClass = new (memory: ArrayBufferLike, start: number, length: number) => Buffer;

/** What `subarray` constructs. `Buffer.from` makes the same, but its checks take as long as the rest of a small message. */
const Species: BufferClass = Reflect.get(Buffer, Symbol.species);

export const bufferOver: (memory: ArrayBufferLike, start: number, length: number) => Buffer =
  !PORTABLE && Species !== (Buffer as unknown) && Species?.prototype === Buffer.prototype
    ? (memory, start, length) => new Species(memory, start, length)
    : (memory, start, length) => Buffer.from(memory, start, length);

export function viewOf(bytes: Uint8Array): DataView {
  return new DataView(bytes.buffer, bytes.byteOffset, bytes.byteLength);
}

/** A range of a view, without a copy. */
export function rangeOf(view: DataView, start: number, length: number): Uint8Array {
  return new Uint8Array(view.buffer, view.byteOffset + start, length);
}

/** The same memory as a Buffer, or undefined when the value is not binary data. */
export function asBuffer(value: unknown): Buffer | undefined {
  if (Buffer.isBuffer(value)) return value;
  if (ArrayBuffer.isView(value)) return Buffer.from(value.buffer, value.byteOffset, value.byteLength);
  // By tag, since an ArrayBuffer from another realm fails instanceof.
  const isMemory = /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(value));
  return isMemory ? Buffer.from(value as ArrayBuffer) : undefined;
}

export function byteLength(data: string | Uint8Array): number {
  return typeof data === 'string' ? Buffer.byteLength(data) : data.length;
}
