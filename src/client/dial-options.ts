import type { ClientHttp2Session } from 'node:http2';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions as TlsOptions } from 'node:tls';
import type { HeadersToSend } from '../handshake/headers';
import { CONNECTION_OPTIONS, type ConnectionOptions } from '../promise/settings';
import { checkOptionNames } from '../support/option-names';
import type { ParserOptions } from './http1/head-parser';
import type { Target } from './target';
import type { ProxyOption } from './transport/proxy-choice';

/** The request that is about to be sent. */
export interface DialRequest {
  /** CONNECT over HTTP/2. */
  readonly method: 'GET' | 'CONNECT';
  /** If this is changed, the Host header follows it. */
  url: URL;
  /** Every header, those of the handshake included. */
  headers: Record<string, string | string[]>;
}

type Awaitable<T> = T | PromiseLike<T>;

export interface DialOptions extends ConnectionOptions, ParserOptions {
  /** Subprotocols to offer, the most wanted first. Default: none. */
  protocols?: string | readonly string[] | undefined;
  /** Headers to add, as a plain object. They can replace Host, but not a header of the handshake. Default: none. */
  headers?: HeadersToSend | undefined;
  /** The Origin header. Default: none. */
  origin?: string | undefined;
  /** Options of `tls.connect`, such as `ca`, `cert` and `key`. Default: Node's. */
  tls?: TlsOptions | undefined;
  /**
   * Sees the final request, and may change it or return changes. It is not called after a redirect to another host.
   * Default: none.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: most hooks change the request and return nothing
  sign?: ((request: DialRequest) => Awaitable<Partial<DialRequest> | void>) | undefined;
  /** A stream to use. For wss:, TLS is started on it unless it is a TLS socket. Default: a new TCP connection. */
  socket?: Duplex | ((to: { host: string; port: number; signal: AbortSignal }) => Awaitable<Duplex>) | undefined;
  /** Opens the WebSocket as a stream of this HTTP/2 session (RFC 8441). Default: HTTP/1.1. */
  session?: ClientHttp2Session | undefined;
  /** The address to use for a host, by `host` or `host:port` or from a function. Default: DNS, as for other hosts. */
  resolve?:
    | Readonly<Record<string, string>>
    | ((host: string, port: number) => Awaitable<string | undefined>)
    | undefined;
  /** The HTTP proxy to tunnel through. Default: none, whatever the environment says. */
  proxy?: ProxyOption | undefined;
  /** Whether to follow redirects. Credentials do not go to another host. Default true. */
  followRedirects?: boolean | undefined;
  /** The most redirects to follow. Default 10. */
  maxRedirects?: number | undefined;
  /** Milliseconds for the whole dial, hooks and redirects included, or 0 for no limit. Default 30,000. */
  timeout?: number | undefined;
  /** Aborts the dial. It has no effect on the connection once that is open. Default: none. */
  signal?: AbortSignal | undefined;
}

const DIAL_OPTIONS = [
  ...CONNECTION_OPTIONS,
  ...['protocols', 'headers', 'origin', 'tls', 'sign', 'socket', 'session', 'resolve', 'proxy'],
  ...['followRedirects', 'maxRedirects', 'timeout', 'signal', 'maxHeaderSize', 'insecureHTTPParser'],
];

const TLS_OPTIONS = [
  ...['ca', 'cert', 'key', 'pfx', 'passphrase', 'crl', 'servername', 'rejectUnauthorized', 'checkServerIdentity'],
  ...['secureContext', 'secureProtocol', 'secureOptions', 'ciphers', 'minVersion', 'maxVersion'],
];

/** Options of ws that guard or route, and other words for ours. */
const ADVICE = {
  ...Object.fromEntries(TLS_OPTIONS.map((name) => [name, `Use tls: { ${name} }.`])),
  auth: 'Put the user and password in the URL, or set Authorization in headers.',
  createConnection: 'Use socket.',
  family: 'Use resolve, or make the connection yourself in socket.',
  finishRequest: 'Use sign.',
  handshakeTimeout: 'Use timeout.',
  localAddress: 'Make the connection yourself in socket.',
  localPort: 'Make the connection yourself in socket.',
  lookup: 'Use resolve.',
  socketPath: 'Use a ws+unix: URL.',
  subprotocols: 'Use protocols.',
};

/** `more` are the options that the caller has beside those of `dial`. @internal */
export function checkDialOptions(caller: string, options: object, more: readonly string[] = []): void {
  // `agent: false` asks for a direct connection, which is what a dial makes.
  const agent = Reflect.get(options, 'agent') && { agent: 'Use proxy, or make the connection yourself in socket.' };
  checkOptionNames(caller, options, [...DIAL_OPTIONS, ...more], { ...ADVICE, ...agent });
}

export type DialPhase = 'dns' | 'tcp' | 'tls' | 'handshake';

/** Follows a dial step by step. After a redirect the steps begin again. */
export interface DialObserver {
  onRequest?(request: DialRequest): void;
  /** A phase begins. `stream` is the one that the phases before it made. */
  onPhase?(phase: DialPhase, stream?: Duplex): void;
  /** The server has accepted with this status. */
  onAccept?(status: number): void;
}

/** One try at one URL. A redirect makes another. @internal */
export interface Attempt {
  readonly target: Target;
  readonly options: DialOptions;
  /** Aborts for the caller's signal, and for the timeout. */
  readonly signal: AbortSignal;
  readonly observer: DialObserver;
}
