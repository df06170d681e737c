import { EventEmitter } from 'node:events';
import type { ClientRequestArgs } from 'node:http';
import type { Duplex } from 'node:stream';
import { CLOSED, CLOSING, type Endpoint, kEndpoint, OPEN } from '../conn/endpoint';
import type { WriteCallback } from '../conn/write/payload';
import { sizeOf } from '../conn/write/payload';
import { COMPRESS } from '../conn/write/writer';
import { BINARY, FIN, MASKED, PING, PONG, TEXT } from '../frame/header';
import { CONNECTING, kAdapter, WsAdapter } from './adapter';
import { type Attributes, defineAttributes } from './attributes';
import { asCallback, isOfAutomaticPong } from './callback';
import { Handshake } from './client/handshake';
import type { ClientOptions } from './client/types';
import { toClosePayload, toControlPayload, toPayload } from './data';
import { notOpen } from './errors';
import { addHandler, removeHandler } from './events';
import { adoptExtensions, definePrivateFields, offerReceiver } from './private-fields';
import type * as ws from './types';
import type { Listener, SocketEvents } from './types';

type Handler<Type extends keyof ws.WebSocketEventMap> =
  ((event: ws.WebSocketEventMap[Type]) => void) | { handleEvent(event: ws.WebSocketEventMap[Type]): void };
type Options = ClientOptions | ClientRequestArgs;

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

/** One connection of the `ws` API: a client that you construct, or a socket that a `WebSocketServer` has accepted. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only types what the prototype has
export class WebSocket extends EventEmitter {
  /** The `readyState` of a client whose handshake is not done. */
  declare static readonly CONNECTING: 0;
  /** The `readyState` in which messages can be sent. */
  declare static readonly OPEN: 1;
  /** The `readyState` from the start of a close or a failure until the socket has closed. */
  declare static readonly CLOSING: 2;
  /** The `readyState` once the socket has closed. */
  declare static readonly CLOSED: 3;

  /** @internal */
  declare readonly [kAdapter]: WsAdapter;
  /** Fastify's injectWS sets this before `setSocket`. @internal */
  _isServer: boolean;
  /** @internal */
  _socket: Duplex | null = null;

  /** A socket with no connection yet, as a server makes for each client. */
  constructor(address: null, protocols?: undefined, options?: ws.SocketOptions);
  /** Dials a ws:, wss:, http:, https: or ws+unix: URL. A bad argument throws, and a later failure is an 'error' event. */
  constructor(address: string | URL, options?: Options);
  /** Dials a URL and offers subprotocols, of which the server must choose one. By default none is offered. */
  constructor(address: string | URL, protocols?: string | string[], options?: Options);
  constructor(address: string | URL | null, second?: string | string[] | Options, third?: Options) {
    super();
    // A hidden property stays out of logs. A #private field would too, but cannot be read through a Proxy.
    Object.defineProperty(this, kAdapter, { value: new WsAdapter(this) });
    this._isServer = address === null;
    const isOptions = typeof second === 'object' && second !== null && !Array.isArray(second);
    const options = (isOptions ? second : third) as ClientOptions | undefined;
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

  /** Opens this WebSocket on a stream whose handshake is done. @internal */
  setSocket(socket: Duplex, head?: Uint8Array, options?: ws.SocketOptions): void {
    this._socket = socket;
    adoptExtensions(this[kAdapter]);
    this[kAdapter].open(socket, head, options);
    offerReceiver(this);
    this.emit('open');
  }

  /** Emits 'close', with the code and the reason that the peer sent. @internal */
  emitClose(): void {
    const adapter = this[kAdapter];
    adapter.earlyState = CLOSED;
    // A program may call this on a connection that is still there, or may have written a state of its own.
    if (adapter.connection._readyState !== CLOSED) adapter.connection._readyState = CLOSED;
    this.emit('close', adapter.connection._closeCode, adapter.connection._closeMessage);
  }

  /**
   * Sends a message: a string or a number as text, and anything else as binary. It throws while the socket is
   * connecting. `callback` runs once the message is with the operating system, or with an error if it never will be.
   */
  send(data: ws.BufferLike, callback?: ws.SendCallback): void;
  /** Sends a message, or a fragment of one, as `options` say. */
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

  /** Sends a ping of at most 125 bytes, empty by default. `mask` is by default true on a client and false on a server. */
  ping(data?: ws.Unchecked, mask?: boolean, callback?: (error: Error) => void): void {
    sendControl(this[kAdapter], PING, [data, mask, callback]);
  }

  /** Sends a pong, with the arguments of `ping`. Pings are answered through this method unless `autoPong` is false. */
  pong(data?: ws.Unchecked, mask?: boolean, callback?: (error: Error) => void): void {
    sendControl(this[kAdapter], PONG, [data, mask, callback]);
  }

  /**
   * Starts the closing handshake, or abandons the opening one. By default the close frame has no code and no reason.
   * `reason` takes at most 123 bytes. The peer's close frame is answered through this method too.
   */
  close(code?: number, reason?: string | Uint8Array): void {
    const { endpoint } = this[kAdapter];
    if (endpoint === undefined) abortHandshake(this[kAdapter]);
    if (this.readyState !== OPEN || endpoint?.state !== OPEN) return;
    const payload = toClosePayload(code, reason);
    if (endpoint.phase === 'owingAnswer') endpoint.answerClose(payload);
    else endpoint.close(payload);
  }

  /** Drops the connection at once, without a close frame. 'close' follows with the code 1006. */
  terminate(): void {
    const { endpoint } = this[kAdapter];
    if (endpoint === undefined) abortHandshake(this[kAdapter]);
    else if (this.readyState !== CLOSED) endpoint.terminate();
  }

  /** Stops reading until `resume()`. Messages that have been read already may still arrive. */
  pause(): void {
    const adapter = this[kAdapter];
    if (adapter.endpoint === undefined || this.readyState === CONNECTING || this.readyState === CLOSED) return;
    adapter.isPaused = true;
    adapter.endpoint.pause();
  }

  /** Reads again after `pause()`. */
  resume(): void {
    const adapter = this[kAdapter];
    if (adapter.endpoint === undefined || this.readyState === CONNECTING || this.readyState === CLOSED) return;
    adapter.isPaused = false;
    adapter.endpoint.resume();
  }

  /** Adds a listener that gets an event object, as in a browser. Adding the same one again does nothing. */
  addEventListener<Type extends keyof ws.WebSocketEventMap>(
    type: Type,
    listener: Handler<Type>,
    options?: ws.EventListenerOptions,
  ): void {
    addHandler(this, type, listener, options);
  }

  /** Removes a listener that `addEventListener` added. */
  removeEventListener<Type extends keyof ws.WebSocketEventMap>(type: Type, listener: Handler<Type>): void {
    removeHandler(this, type, listener);
  }
}

defineAttributes(WebSocket);
definePrivateFields(WebSocket.prototype);
for (const name of ['addEventListener', 'removeEventListener']) {
  Object.defineProperty(WebSocket.prototype, name, { enumerable: true });
}

/** As in ws, an option that is present with the value undefined counts as false. */
function applyOptions(defaults: number, options: ws.SendOptions): number {
  let flags = defaults;
  if ('binary' in options) flags = (flags & ~(TEXT | BINARY)) | (options.binary ? BINARY : TEXT);
  if ('fin' in options && !options.fin) flags &= ~FIN;
  if ('compress' in options && !options.compress) flags &= ~COMPRESS;
  if ('mask' in options) flags = options.mask ? flags | MASKED : flags & ~MASKED;
  return flags;
}

/** The endpoint, if the socket is open. If not, this throws while it connects, and later drops `data`. */
function openEndpoint(adapter: WsAdapter, data: unknown, callback: WriteCallback | undefined): Endpoint | undefined {
  const { endpoint } = adapter;
  const { readyState } = adapter.connection;
  if (readyState === OPEN && endpoint?.state === OPEN) return endpoint;
  if (readyState === CONNECTING) throw notOpen(CONNECTING);
  drop(adapter, data, callback);
  return undefined;
}

function drop(adapter: WsAdapter, data: unknown, callback: WriteCallback | undefined): void {
  adapter.droppedBytes += sizeOf(toPayload(data));
  if (callback) process.nextTick(callback, notOpen(adapter.connection.readyState));
}

/** Sends a ping or a pong. The caller may leave out `mask`, or both `data` and `mask`, before the callback. */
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
  // Automatic pongs have their own limit, so that a ping cannot fail a connection that is busy with a large message.
  const isAdmitted = isOfAutomaticPong(args[callbackAt]) || endpoint.admit(payload);
  if (isAdmitted) endpoint.writer.sendFrame(FIN | opcode | maskFlag, payload, callback);
  else drop(adapter, payload, callback);
}

function abortHandshake(adapter: WsAdapter): void {
  if (adapter.earlyState !== CONNECTING) return;
  const error = new Error('WebSocket was closed before the connection was established');
  adapter.earlyState = CLOSING;
  adapter.handshake?.release();
  process.nextTick(() => adapter.failToOpen(error));
}
