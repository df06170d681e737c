import { once } from 'node:events';
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { kEndpoint } from '../conn/endpoint';
import { isTaken } from '../conn/socket/stream-events';
import { CloseCode } from '../frame/close-code';
import { isUpgradeRequest } from '../handshake/request';
import { onlyAddressOf } from '../promise/address';
import { type Connection, kDispose } from '../promise/connection';
import { limitOption } from '../support/options';
import { type AnyServer, checkServeOptions, type ServeOptions } from './options';
import { createPlainServer } from './plain-server';
import { isGone } from './respond';
import { type DrainOptions, type OpenConnections, Roster } from './roster';
import { addRoute, hasPath } from './routes';
import { CLOSING, type Handshake, handshakeOnStream, NO_UPGRADE, Upgrader } from './upgrader';

/** Runs once for each connection. When it returns, the connection closes with 1000. When it throws, with 1011. */
export type Handler<Context = undefined> = (connection: Connection<Context>, request: IncomingMessage) => unknown;

/** What `serve` resolves with. */
export interface WebSocketService<Context = undefined> extends OpenConnections<Context> {
  /** Where the HTTP server listens, or null if it does not. */
  address(): AddressInfo | string | null;
}

/** Accepts WebSockets, and runs `handler` for each. With a port, it resolves once that is listening. */
export async function serve<Context = undefined>(
  options: ServeOptions<Context>,
  handler: Handler<Context>,
): Promise<WebSocketService<Context>> {
  if (typeof handler !== 'function') throw new TypeError('serve() needs a handler function');
  checkServeOptions(options);
  const service = new Service(options, handler);
  await service.listen(options);
  return service;
}

class Service<Context> implements WebSocketService<Context> {
  readonly connections: ReadonlySet<Connection<Context>>;

  readonly #handler: Handler<Context>;
  readonly #upgrader: Upgrader<Context>;
  readonly #roster: Roster<Context>;
  readonly #server: AnyServer;
  readonly #ownServer: HttpServer | undefined;
  readonly #removeRoute: () => void;
  readonly #pending = new Set<Handshake>();
  /** The TCP sockets of our own TLS server, which has no way to close those that are still in their TLS handshake. */
  readonly #tcpSockets = new Set<Duplex>();

  constructor(options: ServeOptions<Context>, handler: Handler<Context>) {
    const { path } = options;
    const maxConnections = limitOption('maxConnections', options.maxConnections, Infinity);
    this.#handler = handler;
    this.#upgrader = new Upgrader(options);
    this.#roster = new Roster(this.#upgrader.settings.endpoint.closeTimeout, () => this.#stopAccepting());
    this.connections = this.#roster.connections;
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
        const handshake = handshakeOnStream(request, stream, head);
        const turnAway = (status: number, body: string): void => this.#upgrader.refuse(handshake, { status, body });
        const isFull = this.connections.size + this.#pending.size >= maxConnections;
        if (!isAtPath(request)) turnAway(404, 'There is no WebSocket at this path');
        else if (isFull) turnAway(503, 'The server has too many connections');
        else void this.#admit(handshake);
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
    this.#ownServer.on('request', (request) => {
      // The server's first listener has answered already.
      this.#upgrader.refuse({ request, refuse: () => undefined }, { status: 426, body: NO_UPGRADE });
    });
    await once(this.#ownServer.listen({ port, host }), 'listening');
    this.#upgrader.localAddress = onlyAddressOf(this.#ownServer);
    // A failed accept, as when file descriptors run out, is no reason to stop.
    this.#ownServer.on('error', (error) => this.#upgrader.report(error));
  }

  address(): AddressInfo | string | null {
    return this.#server.address();
  }

  async #admit(handshake: Handshake): Promise<void> {
    this.#pending.add(handshake);
    const connection = await this.#upgrader.upgrade(handshake);
    this.#pending.delete(handshake);
    if (!connection) return;
    this.#roster.add(connection);
    this.#roster.onHandlerStart();
    try {
      this.#watch(connection, this.#handler(connection, handshake.request));
    } catch (error) {
      this.#onThrow(connection, error);
    }
  }

  /** This is apart from `#admit`, and awaits nothing, so that the request is not kept for as long as the connection. */
  #watch(connection: Connection<Context>, result: unknown): void {
    Promise.resolve(result).then(
      () => this.#onEnd(connection, this.#roster.closeCode ?? CloseCode.Normal),
      (error) => this.#onThrow(connection, error),
    );
  }

  #onThrow(connection: Connection<Context>, error: unknown): void {
    // A handler often ends by the error that tells it that its own peer has gone. That is no fault of the program.
    const isOwnEnd = connection[kEndpoint].gave(error);
    this.#onEnd(connection, CloseCode.InternalError);
    if (!isOwnEnd) this.#upgrader.report(error, connection);
  }

  #onEnd(connection: Connection<Context>, code: number): void {
    void connection[kDispose](code);
    this.#roster.onHandlerEnd();
  }

  async close(options?: { timeout?: number | undefined }): Promise<void> {
    await this.#roster.close(options);
    for (const socket of this.#tcpSockets) socket.destroy();
  }

  async drain(options?: DrainOptions): Promise<void> {
    await this.#roster.drain(options);
    await this.close();
  }

  #stopAccepting(): void {
    this.#removeRoute();
    this.#ownServer?.close();
    // This ends the sockets that never asked for an upgrade. node:http no longer tracks the others.
    this.#ownServer?.closeAllConnections();
    for (const handshake of this.#pending) {
      if (!isTaken(handshake.stream) && !isGone(handshake.stream)) this.#upgrader.refuse(handshake, CLOSING);
    }
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }
}
