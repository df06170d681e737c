// Turns each kind of target into a way to get a fresh link to it.
import { once } from 'node:events';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import net from 'node:net';
import { unescape as percentDecode } from 'node:querystring';
import type { Duplex } from 'node:stream';
import tls from 'node:tls';
import { describe } from '../../client/errors';
import { withinTimeout } from '../finding';
import { assertInteger, FuzzError } from '../fuzz-error';
import type { Header } from '../handshake/http-head';
import type { Role } from '../model/model';
import { frameOfMessage, type Message, type RawFrame } from '../raw-frame';
import { streamPair } from '../stream-pair';
import { Link } from './link';
import { allowedUrl } from './loopback';

/** A ws: or wss: URL, or a function that serves one connection, from its HTTP request on. */
export type ServerTarget = string | URL | ((stream: Duplex) => unknown);

export interface ClientTarget {
  /** Connects a new client to the URL. Once it has connected, it may throw or reject. */
  client(url: string): unknown;
}

export interface TargetOptions {
  /** The target sends every message back, and its replies are to be judged. Default false. */
  echo?: boolean;
  /** How long to wait for a reaction before it counts as missing, in milliseconds. Default 2000. */
  timeout?: number;
  /** Headers to add to each request. One of the same name as the kit's own replaces that. Default: none. */
  headers?: Record<string, string>;
  /** The request path for a server that is given as a function. Default `/`. */
  path?: string;
  /** Options such as `ca`, `cert` and `key`, for a wss: URL. Default: Node's own. */
  tls?: tls.SecureContextOptions & Pick<tls.ConnectionOptions, 'rejectUnauthorized' | 'servername'>;
  /** Take a URL that is not on loopback. Default false. */
  allowRemote?: boolean;
  /** Messages, such as a login, that open each conversation unchanged. No report shows them. Default: none. */
  prelude?: Message | readonly Message[];
}

export interface Target {
  role: Role;
  /** Names the target in reports. These end up in CI logs, so it holds no credentials and no query. */
  label: string;
  echo: boolean;
  timeout: number;
  path: string;
  headers: Header[];
  prelude: RawFrame[];
  /** How many messages the target sends in answer to the prelude. The first conversation finds out. */
  preludeReplies?: number;
  /** Rejects with ERR_FUZZ_UNREACHABLE. */
  connect(): Promise<Link>;
}

export function resolveTarget(target: ServerTarget | ClientTarget, options: TargetOptions): Target {
  const { timeout = 2000, echo = false, path = '/' } = options;
  assertInteger('timeout', timeout, 1);
  if (!/^\/[!-~]*$/.test(path)) {
    throw new FuzzError('ERR_FUZZ_INVALID_OPTION', 'path must start with / and be printable ASCII without spaces');
  }
  const headers = Object.entries(options.headers ?? {});
  for (const [name, value] of headers) {
    validateHeaderName(name);
    validateHeaderValue(name, value);
  }
  const prelude = [options.prelude ?? []].flat().map((message) => frameOfMessage(message, 'prelude'));
  const common = { echo, timeout, path, headers, prelude };

  if (typeof target === 'function') {
    return { ...common, role: 'server', label: 'a server in memory', connect: async () => attach(target, timeout) };
  }
  if (typeof target === 'object' && typeof (target as ClientTarget | null)?.client === 'function') {
    return { ...common, role: 'client', label: 'a client', connect: () => accept(target as ClientTarget, timeout) };
  }
  const url = allowedUrl(target as string | URL, options);
  return {
    ...common,
    role: 'server',
    label: url.origin + url.pathname,
    path: url.pathname + url.search,
    headers: [['Host', url.host], ...authorization(url), ...headers],
    connect: () => dial(url, options.tls, timeout),
  };
}

function authorization({ username, password }: URL): Header[] {
  if (!username && !password) return [];
  return [['Authorization', `Basic ${Buffer.from(percentDecode(`${username}:${password}`)).toString('base64')}`]];
}

function attach(serve: (stream: Duplex) => unknown, timeout: number): Link {
  const { client, server } = streamPair();
  const link = new Link(client, timeout);
  // A server that throws has dropped the connection, and is judged for that.
  server.on('error', (error) => {
    link.error = error;
  });
  (async () => serve(server))().catch((error) => server.destroy(error));
  return link;
}

/** The kit writes its own handshake to this socket. It never uses node:http's client, which mocks and agents patch. */
async function dial(url: URL, tlsOptions: TargetOptions['tls'], timeout: number): Promise<Link> {
  const secure = url.protocol === 'wss:';
  const host = url.hostname.replace(/^\[|\]$/g, '');
  const port = Number(url.port || (secure ? 443 : 80));
  const socket = secure
    ? tls.connect({ servername: net.isIP(host) ? undefined : host, ...tlsOptions, host, port })
    : net.connect({ host, port });
  const link = new Link(socket.setNoDelay(), timeout);
  try {
    await once(socket, secure ? 'secureConnect' : 'connect', { signal: AbortSignal.timeout(timeout) });
    return link;
  } catch (cause) {
    link.destroy();
    const why = link.error ? describe(link.error) : `no answer${withinTimeout(timeout)}`;
    throw new FuzzError('ERR_FUZZ_UNREACHABLE', `Cannot connect to ${url.host}: ${why}`, { cause });
  }
}

/** Each connection gets a port of its own, so that a client that reconnects cannot stray into the next case. */
async function accept(target: ClientTarget, timeout: number): Promise<Link> {
  const server = net.createServer({ noDelay: true }).listen(0, '127.0.0.1');
  server.maxConnections = 1;
  await once(server, 'listening');
  const url = `ws://127.0.0.1:${(server.address() as net.AddressInfo).port}/`;
  const connection = once(server, 'connection', { signal: AbortSignal.timeout(timeout) });
  let cause: unknown;
  (async () => target.client(url))().catch((error) => {
    cause = error;
  });
  try {
    const [socket] = await connection;
    return new Link(socket, timeout);
  } catch {
    const why = cause === undefined ? withinTimeout(timeout) : `: ${cause}`;
    throw new FuzzError('ERR_FUZZ_UNREACHABLE', `The client did not connect${why}`, { cause });
  } finally {
    server.close();
  }
}
