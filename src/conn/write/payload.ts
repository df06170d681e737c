import { byteLength, ownCopy } from '../../frame/bytes';
import { pinsMuchMore } from './ownership';

/** A batch is written when it reaches this size. A payload as large is written from where it lies, not copied. */
export const BATCH_SIZE = 64 * 1024;

export type WriteCallback = (error?: Error | null) => void;

/** Bytes that are not at hand yet, such as a Blob's. They keep their place among a connection's frames until they are. */
export interface PendingBytes {
  /** The most bytes that there will be. */
  readonly size: number;
  /** What they wait for, as the end of "The socket was closed while ...". */
  readonly work: string;
  /** Never calls back before it has returned. */
  whenReady(callback: (error: Error | undefined, bytes: Uint8Array) => void): void;
}

export type Payload = string | Uint8Array | PendingBytes;

export function isInMemory(data: Payload): data is string | Uint8Array {
  return typeof data === 'string' || ArrayBuffer.isView(data);
}

export function sizeOf(data: Payload): number {
  return isInMemory(data) ? byteLength(data) : data.size;
}

/**
 * A payload that may wait in a queue. It pins little but itself, unlike a string that was cut from a longer one, and
 * is safe from the sender's changes wherever a payload that did not wait would be.
 */
export function keepable<T extends Payload>(data: T): T | Buffer {
  if (!isInMemory(data)) return data;
  return typeof data === 'string' || data.length < BATCH_SIZE || pinsMuchMore(data) ? ownCopy(data) : data;
}
