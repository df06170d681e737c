import type { Server as HttpServer, IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Http2SecureServer, Http2Server } from 'node:http2';
import type { Server as HttpsServer } from 'node:https';
import type { Duplex } from 'node:stream';
import type { SocketClass, SocketOptions } from '../types';
import type { WebSocket } from '../websocket';

export interface VerifyClientInfo<Request extends IncomingMessage = IncomingMessage> {
  /** The Origin header, which is undefined if the client sent none. */
  origin: string;
  /** Whether the request came over TLS. */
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
  /** The address to listen on, with `port`. By default it is every address of the machine. */
  host?: string | undefined;
  /** The port on which to start an HTTP server, or 0 for any free one. By default none is started. */
  port?: number | undefined;
  /** How many connections may wait to be accepted, with `port`. The default is Node's, 511. */
  backlog?: number | undefined;
  /** An HTTP server whose upgrade requests to take. Default none. */
  server?: HttpServer<Request> | HttpsServer<Request> | undefined;
  /** If true, nothing is listened to, and you call `handleUpgrade` yourself. Default false. */
  noServer?: boolean | undefined;
  /** The only path to accept, compared without the query. By default every path is accepted. */
  path?: string | undefined;
  /** Whether to keep the open sockets in `clients`. Default true. */
  clientTracking?: boolean | undefined;
  /**
   * Decides whether to accept a client. With one parameter, it returns its verdict or a promise of it, and false
   * answers 401. With two, it calls back. By default every client is accepted.
   */
  verifyClient?: VerifyClientCallbackAsync<InstanceType<Request>> | undefined;
  // With `| undefined`, libraries typed with @types/ws would refuse the server under exactOptionalPropertyTypes.
  /** Chooses one of the subprotocols that a client offers, or none with false. By default the first is chosen. */
  handleProtocols?: (protocols: Set<string>, request: InstanceType<Request>) => string | false;
  /** The class of accepted sockets, which must extend `WebSocket`. Default `WebSocket`. */
  WebSocket?: Socket | undefined;
}

/** This is a type of its own, because programs rely on the `server` of `ServerOptions` being an HTTP/1.1 server. */
export interface Http2ServerOptions<Socket extends SocketClass, Request extends typeof IncomingMessage>
  extends Omit<ServerOptions<Socket, Request>, 'server'> {
  /** The HTTP/2 server whose WebSocket requests to take. */
  server: Http2Server | Http2SecureServer;
}

export interface ServerEvents<
  Socket extends SocketClass = typeof WebSocket,
  Request extends typeof IncomingMessage = typeof IncomingMessage,
> {
  listening: [];
  /** A client has been accepted. */
  connection: [websocket: InstanceType<Socket>, request: InstanceType<Request>];
  /** The lines of a 101 answer are about to be written, and the listener may change them. */
  headers: [headers: string[], request: InstanceType<Request>];
  /** A request is malformed. With a listener, it is the listener's job to answer and to close the socket. */
  wsClientError: [error: Error, socket: Duplex, request: InstanceType<Request>];
  /** The HTTP server has emitted an error. */
  error: [error: Error];
  /** `close()` was called, and the last connection has ended. */
  close: [];
}
