import type { ClientHttp2Session } from 'node:http2';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions as TlsOptions } from 'node:tls';
import type { HeadersToSend } from '../handshake/headers';
import type { ConnectionOptions } from '../promise/settings';
import type { Target } from './target';
import type { ProxyOption } from './transport/proxy-choice';

/** The request that is about to be sent. */
export interface DialRequest {
  readonly method: 'GET' | 'CONNECT';
  url: URL;
  headers: Record<string, string | string[]>;
}

type Awaitable<T> = T | PromiseLike<T>;

export interface DialOptions extends ConnectionOptions {
  /** Subprotocols to offer, the most wanted first. */
  protocols?: string | readonly string[] | undefined;
  headers?: HeadersToSend | undefined;
  origin?: string | undefined;
  tls?: TlsOptions | undefined;
  /** Sees the final request, and may change it or return changes. It is not called after a redirect to another host. */
  // biome-ignore lint/suspicious/noConfusingVoidType: most hooks change the request and return nothing
  sign?: ((request: DialRequest) => Awaitable<Partial<DialRequest> | void>) | undefined;
  /** A stream to use in place of a TCP connection. For wss:, TLS is started on it unless it is a TLS socket. */
  socket?: Duplex | ((to: { host: string; port: number; signal: AbortSignal }) => Awaitable<Duplex>) | undefined;
  /** Opens the WebSocket as a stream of this HTTP/2 session (RFC 8441). */
  session?: ClientHttp2Session | undefined;
  /** The address to use for a host, by `host` or `host:port` or from a function. Other hosts go to DNS. */
  resolve?:
    | Readonly<Record<string, string>>
    | ((host: string, port: number) => Awaitable<string | undefined>)
    | undefined;
  proxy?: ProxyOption | undefined;
  /** Default true. */
  followRedirects?: boolean | undefined;
  /** Default 10. */
  maxRedirects?: number | undefined;
  /** For all of the dial, redirects included. Default 30,000; 0 for none. */
  timeout?: number | undefined;
  /** Aborts the dial. It has no effect on the connection once that is open. */
  signal?: AbortSignal | undefined;
}

export type DialPhase = 'dns' | 'tcp' | 'tls' | 'handshake';

/** Follows a dial step by step. After a redirect the steps begin again. */
export interface DialObserver {
  onRequest?(request: DialRequest): void;
  /** A phase begins. `stream` is the one that the phases before it made. */
  onPhase?(phase: DialPhase, stream?: Duplex): void;
}

/** One try at one URL. A redirect makes another. @internal */
export interface Attempt {
  readonly target: Target;
  readonly options: DialOptions;
  /** Aborts for the caller's signal, and for the timeout. */
  readonly signal: AbortSignal;
  readonly observer: DialObserver;
}
