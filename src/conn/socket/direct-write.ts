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

export interface DirectWriter {
  /** The kernel took this many of the bytes. The rest must go through the stream. */
  onDirectWrite(taken: number): void;
}

// Each system call leaves the processor's caches cold, so all that the calls need is gathered in a few lists first.
const writers: (DirectWriter | undefined)[] = [];
const batches: (Uint8Array | undefined)[] = [];
const descriptors: number[] = [];
const sizes: number[] = [];
let planned = 0;

/**
 * Plans a write of the first `size` bytes, if the socket is idle. No code of the program's may run before
 * `runDirectWrites`: once a descriptor is closed, its number goes to another connection.
 */
export function planDirectWrite(stream: Duplex, bytes: Uint8Array, size: number, writer: DirectWriter): void {
  const socket = stream as PlainSocket;
  // Only the stream's own writes would keep its idle timeout from firing.
  if (socket.writableLength > 0 || !socket.writable || socket.writableCorked > 0 || socket.timeout) return;
  const descriptor = socket._handle?.fd ?? -1;
  if (descriptor < 0) return;
  writers[planned] = writer;
  batches[planned] = bytes;
  descriptors[planned] = descriptor;
  sizes[planned++] = size;
}

export function runDirectWrites(): void {
  const count = planned;
  planned = 0;
  for (let index = 0; index < count; index++) {
    try {
      sizes[index] = writeSync(descriptors[index], batches[index] as Uint8Array, 0, sizes[index]) || 0;
    } catch {
      // The stream will wait out a full buffer, and report anything else.
      sizes[index] = 0;
    }
  }
  for (let index = 0; index < count; index++) {
    writers[index]?.onDirectWrite(sizes[index]);
    writers[index] = batches[index] = undefined;
  }
}

export function countWritten(stream: Duplex, size: number): void {
  (stream as PlainSocket)[kBypassed] += size;
}
