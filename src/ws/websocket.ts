import { EventEmitter } from 'node:events';
import type { ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import { CLOSED, CLOSING, type Endpoint, kEndpoint, OPEN } from '../conn/endpoint';
import type { WriteCallback } from '../conn/write/pacer';
import { COMPRESS, sizeOf } from '../conn/write/writer';
import { BINARY, FIN, MASKED, PING, PONG, TEXT } from '../frame/header';
import { CONNECTING, kAdapter, WsAdapter } from './adapter';
import { type Attributes, defineAttributes } from './attributes';
import { asCallback } from './callback';
import { Handshake } from './client/handshake';
import { toClosePayload, toControlPayload, toPayload } from './data';
import { notOpen } from './errors';
import { addHandler, removeHandler } from './events';
import { Sender } from './low-level/sender';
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
  declare readonly [kAdapter]: WsAdapter;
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
    Object.defineProperty(this, kAdapter, { value: new WsAdapter(this) });
    this._isServer = address === null;
    const isOptions = typeof second === 'object' && second !== null && !Array.isArray(second);
    const options = (isOptions ? second : third) as ws.ClientOptions | undefined;
    if (address === null) this[kAdapter].options = options;
    else
      new Handshake(this[kAdapter], isOptions || second === undefined ? options?.protocols : second, options).start(
        address,
      );
  }

  /** @internal */
  get [kEndpoint](): Endpoint | undefined {
    return this[kAdapter].endpoint;
  }

  /** Socket.IO sends frames that it has encoded once through this. @internal */
  get _sender(): Sender | null {
    const adapter = this[kAdapter];
    if (adapter.endpoint) adapter.sender ??= Sender.over(adapter.endpoint);
    return adapter.sender ?? null;
  }

  /** Opens this WebSocket on a stream whose handshake is done. @internal */
  setSocket(socket: Duplex, head?: Uint8Array, options?: ws.SocketOptions): void {
    this._socket = socket;
    this[kAdapter].open(socket, head, options);
  }

  send(data: ws.BufferLike, callback?: ws.SendCallback): void;
  send(data: ws.BufferLike, options: ws.SendOptions, callback?: ws.SendCallback): void;
  send(data: ws.BufferLike, second?: ws.SendOptions | ws.SendCallback, third?: ws.SendCallback): void {
    const callback = asCallback(typeof second === 'function' ? second : third);
    const endpoint = openEndpoint(this[kAdapter], data, callback);
    if (endpoint === undefined) return;
    const payload = toPayload(data);
    let flags = FIN | COMPRESS | endpoint.maskFlag | (typeof payload === 'string' ? TEXT : BINARY);
    if (typeof second === 'object' && second !== null) flags = applyOptions(flags, second);
    if (!endpoint.admit(payload)) {
      drop(this[kAdapter], payload, callback);
      return;
    }
    endpoint.writer.sendData(flags, payload, callback);
    if (flags & FIN) endpoint.advanceQueue();
  }

  ping(data?: ws.Unchecked, mask?: boolean, callback?: (error: Error) => void): void {
    sendControl(this[kAdapter], PING, [data, mask, callback]);
  }

  pong(data?: ws.Unchecked, mask?: boolean, callback?: (error: Error) => void): void {
    sendControl(this[kAdapter], PONG, [data, mask, callback]);
  }

  close(code?: number, reason?: string | Uint8Array): void {
    const { endpoint } = this[kAdapter];
    if (endpoint === undefined) abortHandshake(this[kAdapter]);
    else if (endpoint.state === OPEN) endpoint.close(toClosePayload(code, reason));
  }

  terminate(): void {
    const { endpoint } = this[kAdapter];
    if (endpoint === undefined) abortHandshake(this[kAdapter]);
    else endpoint.terminate();
  }

  pause(): void {
    const adapter = this[kAdapter];
    if (adapter.endpoint === undefined || adapter.endpoint.state === CLOSED) return;
    adapter.isPaused = true;
    adapter.endpoint.pause(false);
  }

  resume(): void {
    const adapter = this[kAdapter];
    if (adapter.endpoint === undefined || adapter.endpoint.state === CLOSED) return;
    adapter.isPaused = false;
    adapter.endpoint.resume();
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
function openEndpoint(adapter: WsAdapter, data: unknown, callback: WriteCallback | undefined): Endpoint | undefined {
  const { endpoint } = adapter;
  if (endpoint?.state === OPEN) return endpoint;
  if (adapter.readyState === CONNECTING) throw notOpen(CONNECTING);
  drop(adapter, data, callback);
  return undefined;
}

function drop(adapter: WsAdapter, data: unknown, callback: WriteCallback | undefined): void {
  adapter.droppedBytes += sizeOf(toPayload(data));
  if (callback) process.nextTick(callback, notOpen(adapter.readyState));
}

/** The callback may stand in the place of either argument before it. */
function sendControl(
  adapter: WsAdapter,
  opcode: number,
  args: [data: unknown, mask: unknown, callback: unknown],
): void {
  const callbackAt = args.findIndex((value) => typeof value === 'function');
  const callback = asCallback(args[callbackAt]);
  const [data, mask] = callbackAt === -1 ? args : args.slice(0, callbackAt);
  const endpoint = openEndpoint(adapter, data, callback);
  if (endpoint === undefined) return;
  const payload = toControlPayload(data);
  const maskFlag = mask === undefined ? endpoint.maskFlag : mask ? MASKED : 0;
  if (endpoint.admit(payload)) endpoint.writer.sendFrame(FIN | opcode | maskFlag, payload, callback);
  else drop(adapter, payload, callback);
}

function abortHandshake(adapter: WsAdapter): void {
  if (adapter.earlyState !== CONNECTING) return;
  const error = new Error('WebSocket was closed before the connection was established');
  adapter.earlyState = CLOSING;
  adapter.abortHandshake?.(error);
  process.nextTick(() => adapter.failToOpen(error));
}
