// Node allocates a buffer for every read, unless a socket is made with `onread`. That option is out of reach for a
// socket that node:http made, so this file does what the option does, through Node's internals.
// It leaves alone any socket that does not look exactly as expected.
import { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { rangeOf } from '../frame/bytes';
import { PORTABLE } from '../frame/portable';
import { simd } from '../frame/simd';

interface Internals {
  _handle?: { useUserBuffer?(buffer: Uint8Array): void } | null;
  [key: symbol]: unknown;
}

export interface SharedInput {
  readonly view: DataView;
  readonly bytes: Uint8Array;
  readonly kBuffer: symbol;
  readonly kBufferCb: symbol;
}

let shared: SharedInput | null | undefined = PORTABLE ? null : undefined;

function discover(socket: Socket): SharedInput | null {
  const symbols = Object.getOwnPropertySymbols(socket);
  const [kBuffer, kBufferCb] = ['kBuffer', 'kBufferCb'].map((name) =>
    symbols.find((symbol) => symbol.description === name),
  );
  if (!kBuffer || !kBufferCb) return null;
  const view = simd()?.input ?? new DataView(new ArrayBuffer(256 * 1024));
  return { view, bytes: rangeOf(view, 0, view.byteLength), kBuffer, kBufferCb };
}

/** The buffer that all such sockets read into. Each read overwrites the last. */
export function sharedInput(): DataView | undefined {
  return shared?.view;
}

/**
 * Has a socket read into the shared buffer and call `onRead`, in place of its 'data' event, if it can.
 * Only plain TCP and pipes qualify: libuv never starts one read inside another, while TLS may.
 */
export function readIntoSharedInput<T extends Duplex>(stream: T, onRead: (this: T, length: number) => boolean): void {
  if (!(stream instanceof Socket) || Object.getPrototypeOf(stream) !== Socket.prototype) return;
  if (shared === undefined) shared = discover(stream);
  const internals = stream as unknown as Internals;
  const handle = internals._handle;
  if (!shared || internals[shared.kBuffer] !== null || typeof handle?.useUserBuffer !== 'function') return;
  internals[shared.kBuffer] = shared.bytes;
  internals[shared.kBufferCb] = onRead;
  handle.useUserBuffer(shared.bytes);
}
