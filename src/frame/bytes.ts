import { Buffer } from 'node:buffer';

export const EMPTY: Buffer = Buffer.alloc(0);

/**
 * A Buffer that is all of its ArrayBuffer, and that the caller must fill. A slice of Node's pool would show its holder
 * what other connections sent, pin the whole pool, and take the others with it if it were transferred.
 */
export function allocate(size: number): Buffer {
  // For a few bytes, a zeroed Buffer is quicker to allocate than an uninitialised one.
  return size < 4096 ? Buffer.alloc(size) : Buffer.allocUnsafeSlow(size);
}

/** A copy in memory of its own. Text is encoded as UTF-8. */
export function ownCopy(data: string | Uint8Array): Buffer {
  const copy = allocate(byteLength(data));
  if (typeof data === 'string') copy.write(data);
  else copy.set(data);
  return copy;
}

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
  // The tag is compared, since an ArrayBuffer from another realm fails instanceof.
  const isMemory = /^\[object (Shared)?ArrayBuffer]$/.test(Object.prototype.toString.call(value));
  return isMemory ? Buffer.from(value as ArrayBuffer) : undefined;
}

export function byteLength(data: string | Uint8Array): number {
  return typeof data === 'string' ? Buffer.byteLength(data) : data.length;
}
