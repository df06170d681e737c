// The private fields of ws that real programs use. Each is an accessor on the prototype over the connection's true
// state, so a socket holds nothing for them until a program touches one.
import type { ClientRequest } from 'node:http';
import { isDeepStrictEqual } from 'node:util';
import type { Endpoint } from '../conn/endpoint';
import { Compression } from '../deflate/compression';
import { CloseCode } from '../frame/close-code';
import { DEFLATE } from '../handshake/deflate';
import { kAdapter, type WsAdapter } from './adapter';
import { toBinaryType } from './data';
import { type Extensions, PerMessageDeflate } from './low-level/per-message-deflate';
import { Receiver } from './low-level/receiver';
import { Sender } from './low-level/sender';
import { looseLimit, SOCKET_DEFAULTS } from './options';
import type { BinaryType } from './types';
import type { WebSocket } from './websocket';

export interface PrivateFields {
  _autoPong: boolean;
  _binaryType: BinaryType;
  _closeCode: number;
  _closeFrameReceived: boolean;
  _closeFrameSent: boolean;
  _closeMessage: Buffer;
  _extensions: Extensions;
  _paused: boolean;
  _protocol: string;
  _readyState: 0 | 1 | 2 | 3;
  _receiver: Receiver | null;
  _req: ClientRequest | null | undefined;
  _sender: Sender | null;
  _url: string | undefined;
}

type Views = Partial<Pick<PrivateFields, '_extensions' | '_receiver' | '_sender'>>;
type Socket = WebSocket & PrivateFields;

/** The fields that are objects, each made when it is first read. */
const madeViews = new WeakMap<WsAdapter, Views>();

function viewOf<Name extends keyof Views>(adapter: WsAdapter, name: Name, make: () => Views[Name]): Views[Name] {
  const views = madeViews.get(adapter) ?? {};
  if (views[name] === undefined) {
    views[name] = make();
    madeViews.set(adapter, views);
  }
  return views[name];
}

/** A test double that is made from the prototype, without the constructor, has no adapter, and reads undefined. */
const GETTERS: ThisType<Socket> = {
  get _autoPong() {
    const adapter = this[kAdapter];
    return adapter?.endpoint?.settings.autoPong ?? Boolean(adapter?.options?.autoPong ?? SOCKET_DEFAULTS.autoPong);
  },
  get _binaryType() {
    return this[kAdapter]?.binaryType;
  },
  get _closeCode() {
    return this[kAdapter]?.endpoint?.ending?.received?.code ?? CloseCode.Abnormal;
  },
  get _closeFrameReceived() {
    return this[kAdapter]?.endpoint?.ending?.received !== undefined;
  },
  get _closeFrameSent() {
    return this[kAdapter]?.endpoint?.ending?.sent !== undefined;
  },
  get _closeMessage() {
    return this[kAdapter]?.endpoint?.ending?.received?.reason ?? Buffer.alloc(0);
  },
  get _extensions() {
    const adapter = this[kAdapter];
    const extensions = adapter && viewOf(adapter, '_extensions', () => ({}));
    if (extensions && adapter.compression) extensions[DEFLATE] ??= PerMessageDeflate.over(adapter.compression);
    return extensions;
  },
  get _paused() {
    return this[kAdapter]?.isPaused;
  },
  get _protocol() {
    return this[kAdapter]?.protocol;
  },
  get _readyState() {
    return this[kAdapter]?.readyState;
  },
  get _receiver() {
    const adapter = this[kAdapter];
    const endpoint = adapter?.endpoint;
    return endpoint ? viewOf(adapter, '_receiver', () => receiverOver(adapter, endpoint)) : null;
  },
  get _req() {
    return this._isServer ? undefined : (this[kAdapter]?.handshake?.lastRequest ?? null);
  },
  get _sender() {
    const adapter = this[kAdapter];
    const endpoint = adapter?.endpoint;
    return endpoint ? viewOf(adapter, '_sender', () => Sender.over(endpoint)) : null;
  },
  get _url() {
    return this[kAdapter]?.url;
  },
};

/** The fields whose new value the connection itself has to know. */
const SETTERS: Record<string, (adapter: WsAdapter, value: never) => void> = {
  _binaryType(adapter, type: BinaryType) {
    adapter.binaryType = type;
  },
  _extensions(adapter, extensions: Extensions) {
    madeViews.set(adapter, { ...madeViews.get(adapter), _extensions: extensions });
  },
  _paused(adapter, isPaused: boolean) {
    adapter.isPaused = isPaused;
  },
  _protocol(adapter, protocol: string) {
    adapter.protocol = protocol;
  },
};

export function definePrivateFields(prototype: WebSocket): void {
  for (const [name, descriptor] of Object.entries(Object.getOwnPropertyDescriptors(GETTERS))) {
    const read = descriptor.get as (this: Socket) => unknown;
    function set(this: Socket, value: unknown): void {
      if (name in SETTERS && this[kAdapter]) {
        SETTERS[name](this[kAdapter], value as never);
        return;
      }
      // As in ws, what a program writes stays until the connection has a new value of its own for that field.
      const before = read.call(this);
      const get = (): unknown => (isDeepStrictEqual(read.call(this), before) ? value : read.call(this));
      Object.defineProperty(this, name, { get, set, enumerable: true, configurable: true });
    }
    Object.defineProperty(prototype, name, { get: read, set, configurable: true });
  }
}

/** A program that does the handshake by itself puts what was agreed into `_extensions` before it calls `setSocket`. */
export function adoptExtensions(adapter: WsAdapter): void {
  const extension = madeViews.get(adapter)?._extensions?.[DEFLATE];
  if (!extension) return;
  // A server of ws, given our class as its `WebSocket` option, puts its own object there. Of that, only `params` helps.
  adapter.compression =
    extension.compression ?? new Compression(extension.params ?? {}, {}, adapter.connection._isServer);
}

/** A tracer that has wrapped `Receiver.prototype.on` expects every socket's events to pass through a Receiver. */
export function offerReceiver(socket: WebSocket): void {
  if (Object.hasOwn(Receiver.prototype, 'on')) Reflect.get(socket, '_receiver');
}

/** A Receiver through whose listeners the socket's input passes from now on, so that a program can add or remove some. */
function receiverOver(adapter: WsAdapter, endpoint: Endpoint): Receiver {
  const { connection } = adapter;
  const receiver = new Receiver({ isServer: endpoint.settings.isServer });
  let { maxPayload } = endpoint.settings;
  Object.defineProperties(receiver, {
    // The stand-in package exports this key as `kWebSocket`.
    [Symbol.for('framewire.websocket')]: { value: connection },
    _maxPayload: {
      get: () => (maxPayload === Infinity ? 0 : maxPayload),
      set(value) {
        maxPayload = looseLimit(value);
        endpoint.reader.limitTo(maxPayload);
      },
      enumerable: true,
    },
  });
  receiver.on('message', (data, isBinary) => connection.emit('message', data, isBinary));
  receiver.on('ping', adapter.onPing.bind(adapter));
  receiver.on('pong', adapter.onPong.bind(adapter));
  receiver.on('conclude', adapter.onPeerClose.bind(adapter));
  adapter.onMessage = (data, isBinary, fragmentEnds) =>
    receiver.emit('message', isBinary ? toBinaryType(data, adapter.binaryType, fragmentEnds) : data, isBinary);
  adapter.onPing = (payload) => receiver.emit('ping', payload);
  adapter.onPong = (payload) => receiver.emit('pong', payload);
  adapter.onPeerClose = (code, reason) => receiver.emit('conclude', code, reason);
  endpoint.onceClosed(() => receiver.end());
  return receiver;
}
