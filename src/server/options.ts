// The options of `serve`, `upgrade` and `accept`, and the check of their names.
import type { Server as HttpServer, IncomingMessage } from 'node:http';
import type { Http2SecureServer, Http2Server } from 'node:http2';
import type { ServerOptions as HttpsOptions } from 'node:https';
import type { Connection } from '../promise/connection';
import { CONNECTION_OPTIONS, type ConnectionOptions } from '../promise/settings';
import { checkOptionNames } from '../support/option-names';
import type { Authorization } from './authorize';
import type { Origins } from './origin';

export type AnyServer = HttpServer | Http2Server | Http2SecureServer;

/** A handshake that the server turned down. */
export interface Refusal {
  /** The HTTP status that the client got. */
  status: number;
  /** Why, in one line that is safe to log. */
  reason: string;
}

export interface UpgradeOptions<Context = undefined> extends ConnectionOptions {
  /** The subprotocols that the server speaks, the most wanted first, or a function that picks one. Default: none. */
  protocols?:
    | string
    | readonly string[]
    | ((offered: string[], request: IncomingMessage) => string | undefined)
    | undefined;
  /** Other sites whose pages may connect: a list, '*', or a function. Default: only the server's own site. */
  origins?: Origins | undefined;
  /** Accepts or refuses a request that has passed the other checks. Default: accepts all. */
  authorize?: ((request: IncomingMessage) => Authorization<Context> | PromiseLike<Authorization<Context>>) | undefined;
  /** Hears of each refused handshake, after the client has been answered. Default: none. */
  onRefusal?: ((refusal: Refusal, request: IncomingMessage) => void) | undefined;
  /** Hears what the program's own hooks and handler throw. Default: `console.error`. */
  onError?: ((error: unknown, connection?: Connection<Context>) => void) | undefined;
}

export interface ServeOptions<Context = undefined> extends UpgradeOptions<Context> {
  /** A port to listen on, or 0 for any free one. Give either this or `server`. */
  port?: number | string | undefined;
  /** The address to listen on. Default: every interface. */
  host?: string | undefined;
  /** Options of `https.createServer`, which make `port` speak wss:. Default: no TLS. */
  tls?: HttpsOptions | undefined;
  /** A server to take upgrades from. The caller listens on it and closes it. */
  server?: AnyServer | undefined;
  /** The only path to accept. The query is not compared. Default: any path. */
  path?: string | undefined;
  /** Requests get 503 while this many connections are open or being authorized. Default: no limit. */
  maxConnections?: number | undefined;
}

const UPGRADE_OPTIONS = [...CONNECTION_OPTIONS, 'protocols', 'origins', 'authorize', 'onRefusal', 'onError'];
const SERVE_OPTIONS = [...UPGRADE_OPTIONS, 'port', 'host', 'tls', 'server', 'path', 'maxConnections'];

/** Options of ws that guard or route, and other words for ours. */
const ADVICE = {
  verifyClient: 'Use authorize, and origins to check the Origin header.',
  handleProtocols: 'Use protocols.',
  subprotocols: 'Use protocols.',
  authorization: 'Use authorize.',
  allowedOrigins: 'Use origins.',
  onRefused: 'Use onRefusal.',
};

export function checkUpgradeOptions<Context>(caller: string, options: UpgradeOptions<Context>): void {
  const path = 'Compare the path before this call, or give it to serve().';
  checkOptionNames(caller, options, UPGRADE_OPTIONS, { ...ADVICE, path });
}

export function checkServeOptions<Context>(options: ServeOptions<Context>): void {
  const { port, host, server, tls, path } = options;
  checkOptionNames('serve()', options, SERVE_OPTIONS, {
    ...ADVICE,
    ...(Reflect.get(options, 'noServer') && { noServer: 'Call upgrade() or accept() in place of serve().' }),
    // The server would listen on every interface.
    ...(host === undefined && !server && { hostname: 'Use host.' }),
  });
  if ((port === undefined) === (server === undefined)) throw new TypeError('serve() needs either a port or a server');
  if (server && tls) throw new TypeError('tls is for a port of its own: a given server has its own TLS');
  if (path !== undefined && !/^\/[^?]*$/.test(path)) {
    throw new TypeError(`path must start with a slash and have no query, unlike ${JSON.stringify(path)}`);
  }
}
