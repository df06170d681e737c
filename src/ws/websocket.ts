import { EventEmitter } from 'node:events';
import type { ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import { CLOSED, CLOSING, type Endpoint, kEndpoint, OPEN } from '../conn/endpoint';
import type { WriteCallback } from '../conn/pacer';
import { COMPRESS, sizeOf } from '../conn/writer';
import { BINARY, FIN, MASKED, PING, PONG, TEXT } from '../frame/header';
import { type Attributes, defineAttributes } from './attributes';
import { asCallback } from './callback';
import { Handshake } from './client';
import { toClosePayload, toControlPayload, toPayload } from './data';
import { notOpen } from './errors';
import { addHandler, removeHandler } from './events';
import { CONNECTING, kLink, Link } from './link';
import { Sender } from './sender';
import type * as ws from './types';
import type { Listener, SocketEvents } from './types';

type Handler<Type extends keyof ws.WebSocketEventMap> =
  ((event: ws.WebSocketEventMap[Type]) => void) | { handleEvent(event: ws.WebSocketEventMap[Type]): void };
type Options = ws.ClientOptions | ClientRequestArgs;

// Types for what EventEmitter and attributes.ts provide.
export interface WebSocket extends Attributes {
  on<Name extends keyof SocketEvents>(event: Name, listener: Listener<this, SocketEvents[Name]>): this;
  on(event: string | symbol, listener: Listener<this>): this;
  once<Name extends keyof SocketEvents>(event: Name, listener: Listener<this, SocketEvents[Name]>): this;
  once(event: string | symbol, listener: Listener<this>): this;
  off<Name extends keyof SocketEvents>(event: Name, listener: Listener<this, SocketEvents[Name]>): this;
  off(event: string | symbol, listener: Listener<this>): this;
  addListener<Name extends keyof SocketEvents>(event: Name, listener: Listener<this, SocketEvents[Name]>): this;
  addListener(event: string | symbol, listener: Listener<this>): this;
  removeListener<Name extends keyof SocketEvents>(event: Name, listener: Listener<this, SocketEvents[Name]>): this;
  removeListener(event: string | symbol, listener: Listener<this>): this;
}

/** The WebSocket of the ws API. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only types what the prototype has
export class WebSocket extends EventEmitter {
  declare static readonly CONNECTING: 0;
  declare static readonly OPEN: 1;
  declare static readonly CLOSING: 2;
  declare static readonly CLOSED: 3;

  /** @internal */
  declare readonly [kLink]: Link;
  /** Fastify's injectWS sets this before `setSocket`. @internal */
  _isServer: boolean;
  /** @internal */
  _socket: Duplex | null = null;

  constructor(address: null, protocols?: undefined, options?: ws.SocketOptions);
  constructor(address: string | URL, options?: Options);
  constructor(address: string | URL, protocols?: string | string[], options?: Options);
  constructor(address: string | URL | null, second?: string | string[] | Options, third?: Options) {
    super();
    // Not enumerable, which keeps it out of logs, but a plain property, which a Proxy can pass on.
    Object.defineProperty(this, kLink, { value: new Link(this) });
    this._isServer = address === null;
    const isOptions = typeof second === 'object' && second !== null && !Array.isArray(second);
    const options = (isOptions ? second : third) as ws.ClientOptions | undefined;
    if (address === null) this[kLink].options = options;
    else
      new Handshake(this[kLink], isOptions || second === undefined ? options?.protocols : second, options).start(
        address,
      );
  }

  /** @internal */
  get [kEndpoint](): Endpoint | undefined {
    return this[kLink].endpoint;
  }

  /** Socket.IO sends frames that it has encoded once through this. @internal */
  get _sender(): Sender | null {
    const link = this[kLink];
    if (link.endpoint) link.sender ??= Sender.over(link.endpoint);
    return link.sender ?? null;
  }

  /** Opens this WebSocket on a stream whose handshake is done. @internal */
  setSocket(socket: Duplex, head?: Uint8Array, options?: ws.SocketOptions): void {
    this._socket = socket;
    this[kLink].open(socket, head, options);
  }

  send(data: ws.BufferLike, callback?: ws.SendCallback): void;
  send(data: ws.BufferLike, options: ws.SendOptions, callback?: ws.SendCallback): void;
  send(data: ws.BufferLike, second?: ws.SendOptions | ws.SendCallback, third?: ws.SendCallback): void {
    const callback = asCallback(typeof second === 'function' ? second : third);
    const endpoint = openEndpoint(this[kLink], data, callback);
    if (endpoint === undefined) return;
    const payload = toPayload(data);
    let flags = FIN | COMPRESS | endpoint.maskFlag | (typeof payload === 'string' ? TEXT : BINARY);
    if (typeof second === 'object' && second !== null) flags = applyOptions(flags, second);
    if (!endpoint.admit(payload)) {
      drop(this[kLink], payload, callback);
      return;
    }
    endpoint.writer.sendData(flags, payload, callback);
    if (flags & FIN) endpoint.passTurn();
  }

  ping(data?: ws.Unchecked, mask?: boolean, callback?: (error: Error) => void): void {
    sendControl(this[kLink], PING, [data, mask, callback]);
  }

  pong(data?: ws.Unchecked, mask?: boolean, callback?: (error: Error) => void): void {
    sendControl(this[kLink], PONG, [data, mask, callback]);
  }

  close(code?: number, reason?: string | Uint8Array): void {
    const { endpoint } = this[kLink];
    if (endpoint === undefined) abortHandshake(this[kLink]);
    else if (endpoint.state === OPEN) endpoint.close(toClosePayload(code, reason));
  }

  terminate(): void {
    const { endpoint } = this[kLink];
    if (endpoint === undefined) abortHandshake(this[kLink]);
    else endpoint.terminate();
  }

  pause(): void {
    const link = this[kLink];
    if (link.endpoint === undefined || link.endpoint.state === CLOSED) return;
    link.isPaused = true;
    link.endpoint.pause(false);
  }

  resume(): void {
    const link = this[kLink];
    if (link.endpoint === undefined || link.endpoint.state === CLOSED) return;
    link.isPaused = false;
    link.endpoint.resume();
  }

  addEventListener<Type extends keyof ws.WebSocketEventMap>(
    type: Type,
    listener: Handler<Type>,
    options?: ws.EventListenerOptions,
  ): void {
    addHandler(this, type, listener, Boolean(options?.once));
  }

  removeEventListener<Type extends keyof ws.WebSocketEventMap>(type: Type, listener: Handler<Type>): void {
    removeHandler(this, type, listener);
  }
}

defineAttributes(WebSocket);
for (const name of ['addEventListener', 'removeEventListener']) {
  Object.defineProperty(WebSocket.prototype, name, { enumerable: true });
}

/** As in ws, an option that is there but undefined is false. */
function applyOptions(defaults: number, options: ws.SendOptions): number {
  let flags = defaults;
  if ('binary' in options) flags = (flags & ~(TEXT | BINARY)) | (options.binary ? BINARY : TEXT);
  if ('fin' in options && !options.fin) flags &= ~FIN;
  if ('compress' in options && !options.compress) flags &= ~COMPRESS;
  if ('mask' in options) flags = options.mask ? flags | MASKED : flags & ~MASKED;
  return flags;
}

/** The endpoint if it is open. Otherwise the caller is told, and `data` is dropped. */
function openEndpoint(link: Link, data: unknown, callback: WriteCallback | undefined): Endpoint | undefined {
  const { endpoint } = link;
  if (endpoint?.state === OPEN) return endpoint;
  if (link.readyState === CONNECTING) throw notOpen(CONNECTING);
  drop(link, data, callback);
  return undefined;
}

function drop(link: Link, data: unknown, callback: WriteCallback | undefined): void {
  link.droppedBytes += sizeOf(toPayload(data));
  if (callback) process.nextTick(callback, notOpen(link.readyState));
}

/** The callback may stand in the place of either argument before it. */
function sendControl(link: Link, opcode: number, args: [data: unknown, mask: unknown, callback: unknown]): void {
  const callbackAt = args.findIndex((value) => typeof value === 'function');
  const callback = asCallback(args[callbackAt]);
  const [data, mask] = callbackAt === -1 ? args : args.slice(0, callbackAt);
  const endpoint = openEndpoint(link, data, callback);
  if (endpoint === undefined) return;
  const payload = toControlPayload(data);
  const maskFlag = mask === undefined ? endpoint.maskFlag : mask ? MASKED : 0;
  if (endpoint.admit(payload)) endpoint.writer.sendFrame(FIN | opcode | maskFlag, payload, callback);
  else drop(link, payload, callback);
}

function abortHandshake(link: Link): void {
  if (link.earlyState !== CONNECTING) return;
  const error = new Error('WebSocket was closed before the connection was established');
  link.earlyState = CLOSING;
  link.abortHandshake?.(error);
  process.nextTick(() => link.failToOpen(error));
}
