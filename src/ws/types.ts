// The types of the ws API. Their names are those that programs import from @types/ws.
import type { Agent, ClientRequest, Server as HttpServer, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Http2SecureServer, Http2Server } from 'node:http2';
import type { Server as HttpsServer } from 'node:https';
import type { createConnection } from 'node:net';
import type { Duplex } from 'node:stream';
import type { SecureContextOptions } from 'node:tls';
import type { ZlibOptions } from 'node:zlib';
import type { ProxyOption } from '../client/transport/proxy-choice';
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
  binary?: boolean | undefined;
  compress?: boolean | undefined;
  fin?: boolean | undefined;
  mask?: boolean | undefined;
}

/** Node's types and @types/ws disagree on what a dictionary is. */
type ZlibSettings = Omit<ZlibOptions, 'dictionary'> & { dictionary?: Unchecked };

/** Narrower than what the engine takes, so that a server's `options` fit the libraries that are typed with @types/ws. */
export interface PerMessageDeflateOptions extends DeflateOptions {
  serverMaxWindowBits?: number | undefined;
  clientMaxWindowBits?: number | undefined;
  zlibDeflateOptions?: ZlibSettings | undefined;
  zlibInflateOptions?: ZlibSettings | undefined;
}

export interface SocketOptions extends SharedOptions {
  perMessageDeflate?: boolean | PerMessageDeflateOptions | undefined;
  allowSynchronousEvents?: boolean | undefined;
  autoPong?: boolean | undefined;
  maxBufferedChunks?: number | undefined;
  maxPendingAutoPongs?: number | undefined;
  skipUTF8Validation?: boolean | undefined;
  generateMask?: ((mask: Buffer) => void) | undefined;
}

export type FinishRequestCallback = (request: ClientRequest, websocket: WebSocket) => void;

/** Every option of `http.request` and `tls.connect` is passed on too. */
export interface ClientOptions extends SocketOptions, SecureContextOptions {
  protocols?: string | string[] | undefined;
  protocol?: string | undefined;
  protocolVersion?: number | undefined;
  origin?: string | undefined;
  followRedirects?: boolean | undefined;
  maxRedirects?: number | undefined;
  handshakeTimeout?: number | undefined;
  finishRequest?: FinishRequestCallback | undefined;
  proxy?: ProxyOption | undefined;
  headers?: { [name: string]: string } | undefined;
  agent?: Agent | undefined;
  auth?: string | undefined;
  createConnection?: typeof createConnection | undefined;
  family?: number | undefined;
  host?: string | undefined;
  localAddress?: string | undefined;
  rejectUnauthorized?: boolean | undefined;
  checkServerIdentity?(servername: string, cert: Unchecked): Error | boolean | undefined;
}

export interface VerifyClientInfo<Request extends IncomingMessage = IncomingMessage> {
  origin: string;
  secure: boolean;
  req: Request;
}

export type VerifyClientCallbackSync<Request extends IncomingMessage = IncomingMessage> = (
  info: VerifyClientInfo<Request>,
) => boolean;

export type VerifyClientCallbackAsync<Request extends IncomingMessage = IncomingMessage> = (
  info: VerifyClientInfo<Request>,
  callback: (verified: boolean, status?: number, message?: string, headers?: OutgoingHttpHeaders) => void,
) => void;

export interface ServerOptions<
  Socket extends SocketClass = typeof WebSocket,
  Request extends typeof IncomingMessage = typeof IncomingMessage,
> extends Omit<SocketOptions, 'generateMask'> {
  host?: string | undefined;
  port?: number | undefined;
  backlog?: number | undefined;
  server?: HttpServer<Request> | HttpsServer<Request> | undefined;
  noServer?: boolean | undefined;
  path?: string | undefined;
  clientTracking?: boolean | undefined;
  /** With one parameter, it returns its verdict or a promise of it. With two, it calls back. */
  verifyClient?: VerifyClientCallbackAsync<InstanceType<Request>> | undefined;
  // Not `| undefined`, or under exactOptionalPropertyTypes libraries typed with @types/ws would refuse the server.
  handleProtocols?: (protocols: Set<string>, request: InstanceType<Request>) => string | false;
  WebSocket?: Socket | undefined;
}

/** Apart from `ServerOptions`, because programs read that type's `server` as an HTTP/1.1 server. */
export interface Http2ServerOptions<Socket extends SocketClass, Request extends typeof IncomingMessage>
  extends Omit<ServerOptions<Socket, Request>, 'server'> {
  server: Http2Server | Http2SecureServer;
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
  data: Data;
}

export interface ErrorEvent extends Event {
  error: Unchecked;
  message: string;
}

export interface CloseEvent extends Event {
  code: number;
  reason: string;
  wasClean: boolean;
}

export interface WebSocketEventMap {
  open: Event;
  message: MessageEvent;
  error: ErrorEvent;
  close: CloseEvent;
}

export interface EventListenerOptions {
  once?: boolean | undefined;
}

export interface SocketEvents {
  open: [];
  message: [data: RawData, isBinary: boolean];
  ping: [data: Buffer];
  pong: [data: Buffer];
  /** `bufferedAmount` is back at 0. */
  drain: [];
  error: [error: Error];
  close: [code: number, reason: Buffer];
  upgrade: [response: IncomingMessage];
  redirect: [url: string, request: ClientRequest];
  'unexpected-response': [request: ClientRequest, response: IncomingMessage];
}

export interface ServerEvents<
  Socket extends SocketClass = typeof WebSocket,
  Request extends typeof IncomingMessage = typeof IncomingMessage,
> {
  listening: [];
  connection: [websocket: InstanceType<Socket>, request: InstanceType<Request>];
  headers: [headers: string[], request: InstanceType<Request>];
  wsClientError: [error: Error, socket: Duplex, request: InstanceType<Request>];
  error: [error: Error];
  close: [];
}

export type Listener<This, Arguments extends unknown[] = Unchecked[]> = (this: This, ...args: Arguments) => void;
