// Node's stream layer costs a fifth of a small write. While a plain socket has nothing queued, a batch can go
// straight to its descriptor instead. The descriptor is one of Node's internals, and Windows has none.
import { writeSync as currentWriteSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { PORTABLE } from '../../support/portable';

const kBypassed = Symbol('framewire.bypassed');

type PlainSocket = Socket & { _handle?: { fd?: number } | null; [kBypassed]: number };

/** Taken at load, and checked at each call, as tests replace it with stubs. */
const writeSync = currentWriteSync;

/** Programs meter their traffic with `bytesWritten`, so it must include the bytes that were written directly. */
const BYTES_WRITTEN: PropertyDescriptor = {
  configurable: true,
  get(this: PlainSocket): number {
    return Reflect.get(Socket.prototype, 'bytesWritten', this) + this[kBypassed];
  },
};

/** Tells whether this stream's descriptor may be written to. */
export function allowDirectWrites(stream: Duplex): boolean {
  if (PORTABLE || Object.getPrototypeOf(stream) !== Socket.prototype) return false;
  const socket = stream as PlainSocket;
  socket[kBypassed] ??= 0;
  Object.defineProperty(socket, 'bytesWritten', BYTES_WRITTEN);
  return true;
}

export const NO_DESCRIPTOR = -1;

/** Valid only until other code runs: once a descriptor is closed, its number goes to another connection. */
export function idleDescriptorOf(stream: Duplex): number {
  const socket = stream as PlainSocket;
  // A socket with an idle timeout is written through the stream, since a direct write would not reset that timeout.
  if (socket.writableLength > 0 || !socket.writable || socket.writableCorked > 0 || socket.timeout)
    return NO_DESCRIPTOR;
  return Math.max(socket._handle?.fd ?? NO_DESCRIPTOR, NO_DESCRIPTOR);
}

/** Returns how many of the first `size` bytes the kernel took. The rest must go through the stream. */
export function writeToDescriptor(descriptor: number, bytes: Uint8Array, size: number): number {
  try {
    return writeSync(descriptor, bytes, 0, size) || 0;
  } catch {
    // The stream will wait out a full buffer, and report anything else.
    return 0;
  }
}

export function countWritten(stream: Duplex, size: number): void {
  (stream as PlainSocket)[kBypassed] += size;
}
