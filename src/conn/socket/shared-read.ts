// Node allocates a buffer for every read, unless a socket is made with `onread`. That option is out of reach for a
// socket that node:http made, so this file does what the option does, through Node's internals.
// It leaves alone any socket that does not look exactly as expected.
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { rangeOf, viewOf } from '../../frame/bytes';
import { simd } from '../../frame/masking/simd';
import { PORTABLE } from '../../support/portable';

/** The most plaintext bytes in a TLS record (RFC 8446 §5.1). */
const TLS_RECORD = 16_384;

interface Internals {
  _handle?: { useUserBuffer?(buffer: Uint8Array): void } | null;
  _events?: { data?: unknown };
  [key: symbol]: unknown;
}

interface SharedInput {
  readonly view: DataView;
  readonly bytes: Uint8Array;
  /** Where TLS sockets put each record. */
  readonly decrypted: Uint8Array;
  readonly kBuffer: symbol;
  readonly kBufferCb: symbol;
}

let shared: SharedInput | null | undefined = PORTABLE ? null : undefined;
let isInUse = false;

function discover(socket: Socket): SharedInput | null {
  const kBuffer = symbolOf(socket, 'kBuffer');
  const kBufferCb = symbolOf(socket, 'kBufferCb');
  if (!kBuffer || !kBufferCb) return null;
  const view = simd()?.input ?? new DataView(new ArrayBuffer(256 * 1024));
  return { view, bytes: rangeOf(view, 0, view.byteLength), decrypted: new Uint8Array(TLS_RECORD), kBuffer, kBufferCb };
}

/** The buffer that all such sockets read into. Each read overwrites the last. */
export function sharedInput(): DataView | undefined {
  return shared?.view;
}

/** Passes on the bytes that `onRead` was called for. */
export function deliverRead(
  buffer: Uint8Array,
  length: number,
  to: { onInput(view: DataView, length: number): void },
): void {
  const { view, bytes } = shared as SharedInput;
  if (buffer !== bytes) {
    // libuv never starts one read inside another, but TLS may. So its bytes are moved before any listener runs.
    const record = length === buffer.length ? buffer : buffer.subarray(0, length);
    if (isInUse) {
      to.onInput(viewOf(record.slice()), length);
      return;
    }
    bytes.set(record);
  }
  isInUse = true;
  try {
    to.onInput(view, length);
  } finally {
    isInUse = false;
  }
}

/** Has a socket read into a shared buffer and call `onRead`, in place of its 'data' event, if it can. */
export function readIntoSharedInput<T extends Duplex>(
  stream: T,
  onRead: (this: T, length: number, buffer: Uint8Array) => boolean,
): void {
  if (!(stream instanceof Socket)) return;
  const isPlain = Object.getPrototypeOf(stream) === Socket.prototype;
  if (!isPlain && !isTlsSocket(stream)) return;
  if (shared === undefined) shared = discover(stream);
  const internals = stream as unknown as Internals;
  const handle = internals._handle;
  if (!shared || internals[shared.kBuffer] !== null || typeof handle?.useUserBuffer !== 'function') return;
  // A mock's stand-in socket may borrow the handle of a real one, which then gets the reads.
  if (!isOwnerOf(handle, stream)) return;
  const { read, pause, resume } = Socket.prototype;
  if (stream.read !== read || stream.pause !== pause || stream.resume !== resume) return;
  // With `onread`, a socket's own versions stop and start its reading outright. A paused one would miss the peer's
  // FIN or reset, and one that is often resumed would buffer without limit.
  const methods: Duplex = stream;
  methods.read = Duplex.prototype.read;
  methods.pause = Duplex.prototype.pause;
  methods.resume = Duplex.prototype.resume;
  const buffer = isPlain ? shared.bytes : shared.decrypted;
  internals[shared.kBuffer] = buffer;
  internals[shared.kBufferCb] = onRead;
  handle.useUserBuffer(buffer);
}

/** Whether `listener` is the only reader of the socket's data, and no program intercepts that data. */
export function isOnlyReader(stream: Duplex, listener: unknown): boolean {
  return (stream as unknown as Internals)._events?.data === listener && stream.emit === Socket.prototype.emit;
}

function isTlsSocket(socket: Socket): boolean {
  if (!('encrypted' in socket)) return false;
  const tls: typeof import('node:tls') = require('node:tls');
  return Object.getPrototypeOf(socket) === tls.TLSSocket.prototype;
}

let kHandleOwner: symbol | undefined;

function isOwnerOf(handle: object, socket: Socket): boolean {
  kHandleOwner ??= symbolOf(handle, 'owner_symbol');
  return kHandleOwner !== undefined && Reflect.get(handle, kHandleOwner) === socket;
}

function symbolOf(object: object, description: string): symbol | undefined {
  return Object.getOwnPropertySymbols(object).find((symbol) => symbol.description === description);
}
