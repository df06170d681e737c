// The types that the client and the server of the `ws` API share. Their names are those that programs import from @types/ws.
import type { ClientRequest, IncomingMessage } from 'node:http';
import type { ZlibOptions } from 'node:zlib';
import type { SharedOptions } from '../conn/settings';
import type { PerMessageDeflateOptions as DeflateOptions } from '../deflate/compression';
import type { WebSocket } from './websocket';

// biome-ignore lint/suspicious/noExplicitAny: programs written for ws rely on these places being unchecked
export type Unchecked = any;

export type SocketClass = new (...args: Unchecked[]) => WebSocket;

export type BinaryType = 'nodebuffer' | 'arraybuffer' | 'fragments' | 'blob';
export type RawData = Buffer | ArrayBuffer | Buffer[];
export type Data = string | RawData;
export type CertMeta = string | string[] | Buffer | Buffer[];

/** Anything that `send` can turn into bytes. */
export type BufferLike =
  | string
  | number
  | Blob
  | ArrayBufferView
  | ArrayBufferLike
  | readonly unknown[]
  | { valueOf(): string }
  | { valueOf(): ArrayBuffer }
  | { valueOf(): SharedArrayBuffer }
  | { valueOf(): Uint8Array }
  | { valueOf(): readonly number[] }
  | { [Symbol.toPrimitive](hint: string): string };

export type SendCallback = (error?: Error) => void;

export interface SendOptions {
  /** Whether the message is binary. By default it is, unless the data is a string or a number. */
  binary?: boolean | undefined;
  /** Whether to compress the message, if compression was agreed. Default true. */
  compress?: boolean | undefined;
  /** False makes this a fragment, which the next send continues. Default true. */
  fin?: boolean | undefined;
  /** Whether to mask the frame. By default a client does and a server does not, as the protocol demands. */
  mask?: boolean | undefined;
}

/** Node's types and @types/ws disagree on what a dictionary is. */
type ZlibSettings = Omit<ZlibOptions, 'dictionary'> & { dictionary?: Unchecked };

/** These types are narrower than the engine's, so that a server's `options` fit libraries that are typed with @types/ws. */
export interface PerMessageDeflateOptions extends DeflateOptions {
  /** The server compresses with a window of at most 2 to this power bytes, from 8 to 15. Default 15. */
  serverMaxWindowBits?: number | undefined;
  /** The client compresses with a window of at most 2 to this power bytes, from 8 to 15. Default 15. */
  clientMaxWindowBits?: number | undefined;
  /** The `level`, `memLevel`, `strategy` and `chunkSize` with which zlib compresses. Chunks are 64 KiB by default. */
  zlibDeflateOptions?: ZlibSettings | undefined;
  /** The `chunkSize` with which zlib inflates. Default 64 KiB. */
  zlibInflateOptions?: ZlibSettings | undefined;
}

/** The options of a connection, on a client or a server. */
export interface SocketOptions extends SharedOptions {
  /** Whether to compress messages (RFC 7692), and how. By default a client offers it and a server declines. */
  perMessageDeflate?: boolean | PerMessageDeflateOptions | undefined;
  /** If false, each 'message', 'ping' and 'pong' is emitted in its own turn of the event loop. Default true. */
  allowSynchronousEvents?: boolean | undefined;
  /** Whether each ping is answered with a pong. Default true. */
  autoPong?: boolean | undefined;
  /** The most reads that one frame may arrive in, or 0 for no limit. Default 262,144. */
  maxBufferedChunks?: number | undefined;
  /** How many automatic pongs may wait for a peer that is not reading. After that only the latest does. Default 60. */
  maxPendingAutoPongs?: number | undefined;
  /** If true, text and close reasons are not checked for valid UTF-8. Default false. */
  skipUTF8Validation?: boolean | undefined;
  /** Fills in the four bytes of each masking key, on a client. By default they are random. */
  generateMask?: ((mask: Buffer) => void) | undefined;
}

export interface AddressInfo {
  address: string;
  family: string;
  port: number;
}

export interface Event {
  type: string;
  target: WebSocket;
}

export interface MessageEvent extends Event {
  /** A string for text. For binary, the form that `binaryType` names. */
  data: Data;
}

export interface ErrorEvent extends Event {
  error: Unchecked;
  message: string;
}

export interface CloseEvent extends Event {
  code: number;
  reason: string;
  /** Whether both close frames got through. */
  wasClean: boolean;
}

export interface WebSocketEventMap {
  open: Event;
  message: MessageEvent;
  error: ErrorEvent;
  close: CloseEvent;
}

export interface EventListenerOptions {
  /** Whether the listener is removed after its first call. Default false. */
  once?: boolean | undefined;
}

export interface SocketEvents {
  /** The handshake has succeeded. */
  open: [];
  /** Text arrives as a Buffer too, and `isBinary` tells the two apart. */
  message: [data: RawData, isBinary: boolean];
  /** A ping has arrived. It is answered for you unless `autoPong` is false. */
  ping: [data: Buffer];
  /** A pong has arrived. */
  pong: [data: Buffer];
  /** `bufferedAmount` is back at 0. */
  drain: [];
  /** The handshake or the connection has failed. 'close' follows. */
  error: [error: Error];
  /** The code is the peer's: 1005 if its close frame had none, and 1006 if no close frame came. */
  close: [code: number, reason: Buffer];
  /** The server has answered with 101. Its headers are checked after this. */
  upgrade: [response: IncomingMessage];
  /** A redirect is about to be followed. With a listener, credentials stay in `request` unless it removes them. */
  redirect: [url: string, request: ClientRequest];
  /** The server has refused. With a listener no 'error' is emitted, and it is the listener's job to end the request. */
  'unexpected-response': [request: ClientRequest, response: IncomingMessage];
}

export type Listener<This, Arguments extends unknown[] = Unchecked[]> = (this: This, ...args: Arguments) => void;
