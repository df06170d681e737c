// The types of the ws API. Their names are those that programs import from @types/ws.
import type { Blob } from 'node:buffer';
import type {
  ClientRequest,
  ClientRequestArgs,
  Server as HttpServer,
  IncomingMessage,
  OutgoingHttpHeaders,
} from 'node:http';
import type { Http2SecureServer, Http2Server } from 'node:http2';
import type { Server as HttpsServer } from 'node:https';
import type { Duplex } from 'node:stream';
import type { SecureContextOptions } from 'node:tls';
import type { ProxyOption } from '../client/proxy-choice';
import type { SharedOptions } from '../conn/settings';
import type { WebSocket } from './websocket';

// biome-ignore lint/suspicious/noExplicitAny: programs written for ws rely on these places being unchecked
export type Unchecked = any;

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
  | { valueOf(): string | ArrayBufferLike | Uint8Array | readonly number[] }
  | { [Symbol.toPrimitive](hint: string): string };

export type SendCallback = (error?: Error) => void;

export interface SendOptions {
  binary?: boolean | undefined;
  compress?: boolean | undefined;
  fin?: boolean | undefined;
  mask?: boolean | undefined;
}

export interface SocketOptions extends SharedOptions {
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
  agent?: ClientRequestArgs['agent'];
  auth?: string | undefined;
  createConnection?: ClientRequestArgs['createConnection'];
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
) => boolean | PromiseLike<boolean>;

export type VerifyClientCallbackAsync<Request extends IncomingMessage = IncomingMessage> = (
  info: VerifyClientInfo<Request>,
  callback: (verified: boolean, status?: number, message?: string, headers?: OutgoingHttpHeaders) => void,
) => void;

export interface ServerOptions<
  Socket extends typeof WebSocket = typeof WebSocket,
  Request extends typeof IncomingMessage = typeof IncomingMessage,
> extends Omit<SocketOptions, 'generateMask'> {
  host?: string | undefined;
  port?: number | undefined;
  backlog?: number | undefined;
  server?: HttpServer<Request> | HttpsServer<Request> | Http2Server | Http2SecureServer | undefined;
  noServer?: boolean | undefined;
  path?: string | undefined;
  clientTracking?: boolean | undefined;
  verifyClient?:
    | VerifyClientCallbackAsync<InstanceType<Request>>
    | VerifyClientCallbackSync<InstanceType<Request>>
    | undefined;
  handleProtocols?: ((protocols: Set<string>, request: InstanceType<Request>) => string | false) | undefined;
  WebSocket?: Socket | undefined;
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

export interface ServerEvents<Socket, Request> {
  listening: [];
  connection: [websocket: Socket, request: Request];
  headers: [headers: string[], request: Request];
  wsClientError: [error: Error, socket: Duplex, request: Request];
  error: [error: Error];
  close: [];
}

type Listener<This, Arguments> = (this: This, ...args: Extract<Arguments, unknown[]>) => void;

/** An emitter's methods, with the arguments of its known events. Any other event is allowed too. */
export interface TypedEvents<Events> {
  on<Name extends keyof Events>(event: Name, listener: Listener<this, Events[Name]>): this;
  on(event: string | symbol, listener: Listener<this, Unchecked[]>): this;
  once<Name extends keyof Events>(event: Name, listener: Listener<this, Events[Name]>): this;
  once(event: string | symbol, listener: Listener<this, Unchecked[]>): this;
  off<Name extends keyof Events>(event: Name, listener: Listener<this, Events[Name]>): this;
  off(event: string | symbol, listener: Listener<this, Unchecked[]>): this;
  addListener<Name extends keyof Events>(event: Name, listener: Listener<this, Events[Name]>): this;
  addListener(event: string | symbol, listener: Listener<this, Unchecked[]>): this;
  removeListener<Name extends keyof Events>(event: Name, listener: Listener<this, Events[Name]>): this;
  removeListener(event: string | symbol, listener: Listener<this, Unchecked[]>): this;
}
