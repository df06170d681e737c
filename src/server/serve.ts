import { once } from 'node:events';
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Http2SecureServer, Http2Server } from 'node:http2';
import type { ServerOptions as HttpsOptions } from 'node:https';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { type CloseWatcher, kEndpoint } from '../conn/endpoint';
import { isTaken } from '../conn/socket/stream-events';
import { CloseCode } from '../frame/close-code';
import { isUpgradeRequest } from '../handshake/request';
import { onlyAddressOf } from '../promise/address';
import { type Connection, kDispose } from '../promise/connection';
import { limitOption } from '../support/options';
import { startTimer } from '../support/timer';
import { createPlainServer } from './plain-server';
import { destroyOnError, refuse } from './respond';
import { addRoute, hasPath } from './routes';
import { type UpgradeOptions, Upgrader } from './upgrade';

export interface ServeOptions<Context = undefined> extends UpgradeOptions<Context> {
  /** A port to listen on, 0 for any free one. Give this or `server`. */
  port?: number | string | undefined;
  /** Default: every interface. */
  host?: string | undefined;
  /** Makes the own port speak wss:. */
  tls?: HttpsOptions | undefined;
  /** A server to take upgrades from. Listening and closing stay the caller's. */
  server?: HttpServer | Http2Server | Http2SecureServer | undefined;
  /** The only path to accept. */
  path?: string | undefined;
  /** Beyond this many, open or being authorized, requests get 503. */
  maxConnections?: number | undefined;
}

/** When it returns, the connection closes with 1000. When it throws, with 1011. */
export type Handler<Context = undefined> = (connection: Connection<Context>, request: IncomingMessage) => unknown;

export interface WebSocketService<Context = undefined> extends AsyncDisposable {
  /** The connections that have not closed yet. */
  readonly connections: ReadonlySet<Connection<Context>>;
  address(): AddressInfo | string | null;
  /** Stops accepting, closes all with 1001, and terminates what is left after `timeout` (default: `closeTimeout`). */
  close(options?: { timeout?: number | undefined }): Promise<void>;
}

/** Accepts WebSockets, and runs `handler` for each. With a port, it resolves once that is listening. */
export async function serve<Context = undefined>(
  options: ServeOptions<Context>,
  handler: Handler<Context>,
): Promise<WebSocketService<Context>> {
  if (typeof handler !== 'function') throw new TypeError('serve() needs a handler function');
  if ((options.port === undefined) === (options.server === undefined)) {
    throw new TypeError('serve() needs either a port or a server');
  }
  if (options.server && options.tls)
    throw new TypeError('tls is for a port of its own: a given server has its own TLS');
  if (options.path !== undefined && !/^\/[^?]*$/.test(options.path)) {
    throw new TypeError(`path must start with a slash and have no query, unlike ${JSON.stringify(options.path)}`);
  }
  const service = new Service(options, handler);
  await service.listen(options);
  return service;
}

class Service<Context> implements WebSocketService<Context> {
  readonly connections = new Set<Connection<Context>>();

  readonly #handler: Handler<Context>;
  readonly #upgrader: Upgrader<Context>;
  readonly #maxConnections: number;
  readonly #server: NonNullable<ServeOptions['server']>;
  readonly #ownServer: HttpServer | undefined;
  readonly #removeRoute: () => void;
  /** Streams whose handshake is under way. */
  readonly #pending = new Set<Duplex>();
  /** The TCP sockets under the own TLS server, which gives no other way to those still in their TLS handshake. */
  readonly #tcpSockets = new Set<Duplex>();
  readonly #forget: CloseWatcher = (_, connection) => this.connections.delete(connection as Connection<Context>);
  #closed: Promise<void> | undefined;

  constructor(options: ServeOptions<Context>, handler: Handler<Context>) {
    const { path } = options;
    this.#handler = handler;
    this.#upgrader = new Upgrader(options);
    this.#maxConnections = limitOption('maxConnections', options.maxConnections, Infinity);
    this.#ownServer = options.server ? undefined : createPlainServer(options.tls);
    this.#server = options.server ?? (this.#ownServer as HttpServer);
    const isAtPath = (request: IncomingMessage): boolean => path === undefined || hasPath(request, path);
    this.#removeRoute = addRoute(this.#server, {
      hasPath: path !== undefined,
      refusesStrays: false,
      accepts: (request) => isAtPath(request) && isUpgradeRequest(request),
      handle: (request, stream, head) => {
        // An earlier 'upgrade' listener has answered.
        if (isTaken(stream)) return;
        const isFull = this.connections.size + this.#pending.size >= this.#maxConnections;
        if (!isAtPath(request)) turnAway(stream, 404, 'There is no WebSocket at this path');
        else if (isFull) turnAway(stream, 503, 'The server has too many connections');
        else void this.#admit(request, stream, head);
      },
    });
  }

  async listen({ port, host, tls }: ServeOptions<Context>): Promise<void> {
    if (!this.#ownServer) return;
    if (tls) {
      this.#ownServer.on('connection', (socket) => {
        this.#tcpSockets.add(socket.on('close', () => this.#tcpSockets.delete(socket)));
      });
    }
    await once(this.#ownServer.listen({ port, host }), 'listening');
    this.#upgrader.localAddress = onlyAddressOf(this.#ownServer);
    // A failed accept, as when file descriptors run out, is no reason to stop.
    this.#ownServer.on('error', (error) => this.#upgrader.report(error));
  }

  address(): AddressInfo | string | null {
    return this.#server.address();
  }

  async #admit(request: IncomingMessage, stream: Duplex, head: Buffer): Promise<void> {
    this.#pending.add(stream);
    const connection = await this.#upgrader.upgrade(request, stream, head);
    this.#pending.delete(stream);
    if (!connection) return;
    this.connections.add(connection);
    connection[kEndpoint].onceClosed(this.#forget);
    this.#run(connection, request);
  }

  /** Not an async function, whose frame would keep the request alive for as long as the connection. */
  #run(connection: Connection<Context>, request: IncomingMessage): void {
    const { returned, threw } = this.#endings(connection);
    try {
      Promise.resolve(this.#handler(connection, request)).then(returned, threw);
    } catch (error) {
      threw(error);
    }
  }

  #endings(connection: Connection<Context>): { returned(): void; threw(error: unknown): void } {
    return {
      returned: () => void connection[kDispose](CloseCode.Normal),
      threw: (error) => {
        // That its own peer went is how a handler often ends, and no fault of the program's.
        const isOwnEnd = connection[kEndpoint].ending?.gave(error);
        void connection[kDispose](CloseCode.InternalError);
        if (!isOwnEnd) this.#upgrader.report(error, connection);
      },
    };
  }

  close({ timeout = this.#upgrader.settings.endpoint.closeTimeout } = {}): Promise<void> {
    this.#closed ??= this.#shutDown();
    const timer = startTimer(timeout, () => {
      for (const connection of this.connections) connection.terminate();
    });
    return this.#closed.finally(() => clearTimeout(timer));
  }

  async #shutDown(): Promise<void> {
    this.#removeRoute();
    this.#ownServer?.close();
    // Those that never asked for an upgrade. node:http has forgotten the others.
    this.#ownServer?.closeAllConnections();
    for (const stream of this.#pending) if (!isTaken(stream)) turnAway(stream, 503, 'The server is closing');
    do {
      await Promise.all([...this.connections].map((connection) => connection.close(CloseCode.GoingAway)));
      // One that was accepted just now may not be listed yet.
      await new Promise((resolve) => setImmediate(resolve));
    } while (this.connections.size > 0);
    for (const socket of this.#tcpSockets) socket.destroy();
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}

function turnAway(stream: Duplex, status: number, body: string): void {
  refuse(stream.on('error', destroyOnError), { status, body });
}
