// Node's stream layer costs a fifth of a small write. While a plain socket has nothing queued, a batch can go
// straight to its descriptor instead. The descriptor is one of Node's internals, and Windows has none.
import { writeSync as currentWriteSync } from 'node:fs';
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { PORTABLE } from '../frame/portable';

const kBypassed = Symbol('framewire.bypassed');

type PlainSocket = Socket & { _handle?: { fd?: number } | null; [kBypassed]: number };

/** Taken at load, and checked at each call, as tests replace it with stubs. */
const writeSync = currentWriteSync;

/** Programs meter their traffic with this, so it counts what went past Node too. */
const BYTES_WRITTEN: PropertyDescriptor = {
  configurable: true,
  get(this: PlainSocket): number {
    return Reflect.get(Socket.prototype, 'bytesWritten', this) + this[kBypassed];
  },
};

/** Tells whether `writeDirectly` may be used on this stream. */
export function allowDirectWrites(stream: Duplex): boolean {
  if (PORTABLE || Object.getPrototypeOf(stream) !== Socket.prototype) return false;
  const socket = stream as PlainSocket;
  socket[kBypassed] ??= 0;
  Object.defineProperty(socket, 'bytesWritten', BYTES_WRITTEN);
  return true;
}

/** Returns how many of the first `size` bytes the kernel took. The rest must go through the stream. */
export function writeDirectly(stream: Duplex, bytes: Uint8Array, size: number): number {
  const socket = stream as PlainSocket;
  // Only the stream's own writes would keep its idle timeout from firing.
  if (socket.writableLength > 0 || !socket.writable || socket.writableCorked > 0 || socket.timeout) return 0;
  // Asked for each time: once a descriptor is closed, its number goes to another connection.
  const descriptor = socket._handle?.fd ?? -1;
  if (descriptor < 0) return 0;
  try {
    const taken = writeSync(descriptor, bytes, 0, size) || 0;
    socket[kBypassed] += taken;
    return taken;
  } catch {
    // The stream will wait out a full buffer, and report anything else.
    return 0;
  }
}
