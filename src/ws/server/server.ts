import { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Server as NetServer } from 'node:net';
import type { Duplex } from 'node:stream';
import { deflateOption } from '../../conn/settings';
import { checkDeflatePreferences } from '../../handshake/deflate';
import { createPlainServer } from '../../server/plain-server';
import { addRoute, hasPath } from '../../server/routes';
import type { Extensions } from '../low-level/per-message-deflate';
import { SOCKET_DEFAULTS, socketSettings, withDefaults } from '../options';
import type * as ws from '../types';
import type { Listener } from '../types';
import { WebSocket } from '../websocket';
import type { Http2ServerOptions, ServerEvents, ServerOptions } from './types';
import { completeUpgrade, handleUpgrade, type Upgrading } from './upgrade';

const kState = Symbol('framewire.server');

interface State extends Upgrading {
  phase: 'running' | 'closing' | 'closed';
  ownsPort: boolean;
  /** Takes our listeners off the HTTP server. */
  detach(): void;
  /** Called when the last client has closed. */
  onEmpty: (() => void) | undefined;
}

const DEFAULTS = {
  ...SOCKET_DEFAULTS,
  perMessageDeflate: false,
  handleProtocols: null,
  clientTracking: true,
  verifyClient: null,
  noServer: false,
  backlog: null,
  server: null,
  host: null,
  path: null,
  port: null,
  WebSocket,
};

// Types for what EventEmitter provides.
export interface WebSocketServer<Socket extends ws.SocketClass, Request extends typeof IncomingMessage> {
  on<Name extends keyof ServerEvents>(event: Name, listener: Listener<this, ServerEvents<Socket, Request>[Name]>): this;
  on(event: string | symbol, listener: Listener<this>): this;
  once<Name extends keyof ServerEvents>(
    event: Name,
    listener: Listener<this, ServerEvents<Socket, Request>[Name]>,
  ): this;
  once(event: string | symbol, listener: Listener<this>): this;
  off<Name extends keyof ServerEvents>(
    event: Name,
    listener: Listener<this, ServerEvents<Socket, Request>[Name]>,
  ): this;
  off(event: string | symbol, listener: Listener<this>): this;
  addListener<Name extends keyof ServerEvents>(
    event: Name,
    listener: Listener<this, ServerEvents<Socket, Request>[Name]>,
  ): this;
  addListener(event: string | symbol, listener: Listener<this>): this;
  removeListener<Name extends keyof ServerEvents>(
    event: Name,
    listener: Listener<this, ServerEvents<Socket, Request>[Name]>,
  ): this;
  removeListener(event: string | symbol, listener: Listener<this>): this;
}

/** The server of the `ws` API. It emits 'connection' with a `WebSocket` for each client that it accepts. */
// biome-ignore lint/suspicious/noUnsafeDeclarationMerging: the interface only types what EventEmitter provides
export class WebSocketServer<
  Socket extends ws.SocketClass = typeof WebSocket,
  Request extends typeof IncomingMessage = typeof IncomingMessage,
> extends EventEmitter {
  /** The options with their defaults. They are read at each upgrade, so a change takes effect with the next one. */
  options: ServerOptions<Socket, Request>;
  /** The sockets that have not closed yet. Undefined if `clientTracking` is false. */
  declare clients: Set<InstanceType<Socket>>;
  /** The server never sets or reads this. It is declared because @types/ws declares it; see `options.path`. */
  declare path: string;
  /** @internal */
  _server: NetServer | null = null;
  /** @internal */
  declare readonly [kState]: State;

  /** Takes the WebSockets of a node:http2 server (RFC 8441). */
  constructor(options: Http2ServerOptions<Socket, Request>);
  /** Exactly one of `port`, `server` and `noServer` must be given. `onListening` is called only with `port`. */
  constructor(options?: ServerOptions<Socket, Request>, onListening?: () => void);
  constructor(options?: object, onListening?: () => void) {
    super();
    this.options = withDefaults(DEFAULTS, options);
    const { port, host, backlog, server, noServer, clientTracking, perMessageDeflate } = this.options;
    const ownsPort = port !== null && port !== undefined;
    if ([ownsPort, server, noServer].filter(Boolean).length !== 1) {
      throw new TypeError('One and only one of the "port", "server", or "noServer" options must be specified');
    }
    // A bad value is reported now, and not when the first client comes.
    socketSettings(this.options, true);
    checkDeflatePreferences(deflateOption(perMessageDeflate) ?? {});
    if (perMessageDeflate === true) this.options.perMessageDeflate = {};
    if (clientTracking) this.clients = new Set();

    this._server = ownsPort ? createPlainServer() : (server ?? null);
    if (ownsPort) this._server?.listen(port, host, backlog, onListening);
    const state: State = {
      phase: 'running',
      ownsPort,
      detach: this._server ? attach(this, this._server) : () => {},
      onEmpty: undefined,
      track: tracker(this),
    };
    Object.defineProperty(this, kState, { value: state });
  }

  /** Where the HTTP server listens, or null if it does not. With `noServer` this throws. */
  address(): ws.AddressInfo | string | null {
    if (this.options.noServer) throw new Error('The server is operating in "noServer" mode');
    return this._server?.address() ?? null;
  }

  /** Stops accepting. 'close' follows once the open connections have ended; they are not closed from here. */
  close(callback?: (error?: Error) => void): void {
    const state = this[kState];
    const finish = (): void => {
      state.phase = 'closed';
      this.emit('close');
    };
    if (state.phase === 'closed') {
      if (callback) this.once('close', () => callback(new Error('The server is not running')));
      process.nextTick(finish);
      return;
    }
    if (callback) this.once('close', callback);
    if (state.phase === 'closing') return;
    state.phase = 'closing';
    state.detach();
    const server = this._server;
    this._server = null;
    if (state.ownsPort) server?.close(finish);
    else if (this.clients?.size > 0) state.onEmpty = finish;
    else process.nextTick(finish);
  }

  /** Whether a request is for this server. By default it compares the `path` option; override it to route otherwise. */
  shouldHandle(request: InstanceType<Request>): boolean | Promise<boolean> {
    const { path } = this.options;
    return !path || hasPath(request, path);
  }

  /**
   * Answers an upgrade request, and calls `callback` with the socket if it accepts. That happens before this returns,
   * unless `verifyClient` decides later. It does not emit 'connection'.
   */
  handleUpgrade(
    request: InstanceType<Request>,
    socket: Duplex,
    head: Buffer,
    callback: (websocket: InstanceType<Socket>, request: InstanceType<Request>) => void,
  ): void {
    const server = this as unknown as WebSocketServer;
    handleUpgrade({ server, request, socket, head, callback: callback as ws.Unchecked });
  }

  /** The last step of `handleUpgrade`, which subclasses of ws's server override. @internal */
  completeUpgrade(
    extensions: Extensions,
    key: string | undefined,
    protocols: Set<string>,
    request: IncomingMessage,
    socket: Duplex,
    head: Buffer,
    callback: (websocket: WebSocket, request: IncomingMessage) => void,
  ): void {
    const server = this as unknown as WebSocketServer;
    completeUpgrade({ server, request, socket, head, callback }, this[kState], { key, protocols, extensions });
  }
}

function attach(wss: WebSocketServer<ws.Unchecked, ws.Unchecked>, server: NetServer): () => void {
  const onListening = (): boolean => wss.emit('listening');
  const onError = (error: Error): boolean => wss.emit('error', error);
  const onConnection = (websocket: WebSocket, request: IncomingMessage): boolean =>
    wss.emit('connection', websocket, request);
  // No call is chained, because a test's mock of a server returns nothing from its methods.
  server.on('listening', onListening);
  server.on('error', onError);
  const removeRoute = addRoute(server, {
    get hasPath() {
      return Boolean(wss.options.path) || wss.shouldHandle !== WebSocketServer.prototype.shouldHandle;
    },
    refusesStrays: true,
    accepts: (request) => Boolean(wss.shouldHandle(request)),
    handle: (request, socket, head) => wss.handleUpgrade(request, socket, head, onConnection),
  });
  return () => {
    server.removeListener('listening', onListening);
    server.removeListener('error', onError);
    removeRoute();
  };
}

function tracker(wss: WebSocketServer<ws.Unchecked, ws.Unchecked>): State['track'] {
  function forget(this: WebSocket): void {
    const state = wss[kState];
    wss.clients.delete(this);
    if (wss.clients.size > 0 || !state.onEmpty) return;
    process.nextTick(state.onEmpty);
    state.onEmpty = undefined;
  }
  return (websocket) => {
    if (!wss.clients) return;
    wss.clients.add(websocket);
    websocket.on('close', forget);
  };
}
