import type { Agent, ClientRequest } from 'node:http';
import type { createConnection } from 'node:net';
import type { SecureContextOptions } from 'node:tls';
import type { ProxyOption } from '../../client/transport/proxy-choice';
import type { SocketOptions, Unchecked } from '../types';
import type { WebSocket } from '../websocket';

export type FinishRequestCallback = (request: ClientRequest, websocket: WebSocket) => void;

/** A client's options. Every other option of `http.request` and `tls.connect` is passed on to them. */
export interface ClientOptions extends SocketOptions, SecureContextOptions {
  /** The subprotocols to offer, where the constructor's second argument does not name them. Default none. */
  protocols?: string | string[] | undefined;
  /** Ignored, as in ws. Use `protocols`. */
  protocol?: string | undefined;
  /** The Sec-WebSocket-Version to ask for, 8 or 13. Default 13. */
  protocolVersion?: number | undefined;
  /** The Origin header. By default none is sent. */
  origin?: string | undefined;
  /** Whether to follow redirects. Credentials go neither to another host nor from wss: to ws:. Default false. */
  followRedirects?: boolean | undefined;
  /** How many redirects to follow. Default 10. */
  maxRedirects?: number | undefined;
  /** Milliseconds for which the server may stay silent, or send only 1xx answers. By default there is no limit. */
  handshakeTimeout?: number | undefined;
  /** Gets each request before it is sent, and must call its `end()`. By default the request is sent at once. */
  finishRequest?: FinishRequestCallback | undefined;
  /** An HTTP proxy to tunnel through, unless there is an `agent` or a `createConnection`. Default none. */
  proxy?: ProxyOption | undefined;
  /** More headers for the request. Default none. */
  headers?: { [name: string]: string } | undefined;
  /** The agent that makes the connection. By default none is used, not even the global one. */
  agent?: Agent | undefined;
  /** `user:password` for Basic authentication, where the URL has none. Default none. */
  auth?: string | undefined;
  /** Makes the connection, with TLS if the URL needs it. By default `net.connect` or `tls.connect` does. */
  createConnection?: typeof createConnection | undefined;
  /** 4 or 6, to use only that version of IP. By default either is used. */
  family?: number | undefined;
  /** Ignored, as in ws: the host is the URL's. To send another Host header, use `headers`. */
  host?: string | undefined;
  /** The local address to connect from. By default the operating system chooses. */
  localAddress?: string | undefined;
  /** Whether a certificate that cannot be verified fails the connection. Default true. */
  rejectUnauthorized?: boolean | undefined;
  /** Returns an error if the certificate is not for this server. Default `tls.checkServerIdentity`. */
  checkServerIdentity?(servername: string, cert: Unchecked): Error | boolean | undefined;
}
