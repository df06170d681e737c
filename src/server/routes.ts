// Several WebSocket servers may share one HTTP server. Each request goes to exactly one of them.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { simd } from '../frame/masking/simd';
import { crypto } from '../support/crypto';
import { isHttp2Server, takeExtendedConnects } from './http2';

export interface Route {
  /** A route with a path is asked before one that takes any. */
  readonly hasPath: boolean;
  /** Whether to refuse a request that no route accepts, even though other 'upgrade' listeners may want it. */
  readonly refusesStrays: boolean;
  /** The application's own routes are asked last. */
  readonly isLast?: boolean;
  accepts(request: IncomingMessage): boolean;
  /** This may also get a request that no route accepts, which it must refuse. */
  handle(request: IncomingMessage, stream: Duplex, head: Buffer): void;
}

interface Table {
  routes: Route[];
  releaseHttp2: (() => void) | undefined;
}

const tables = new WeakMap<EventEmitter, Table>();
const routesByListener = new WeakMap<object, Route>();
/** The choice is made once, though each route's listener asks for it. */
const choices = new WeakMap<IncomingMessage, Route | undefined>();

function choose(routes: readonly Route[], request: IncomingMessage, hasOtherListeners: boolean): Route | undefined {
  const rank = (route: Route): number => (route.isLast ? 2 : route.hasPath ? 0 : 1);
  const ordered = routes.toSorted((one, other) => rank(one) - rank(other));
  return (
    ordered.find((route) => route.accepts(request)) ?? routes.find((route) => route.refusesStrays || !hasOtherListeners)
  );
}

function isFor(route: Route, server: EventEmitter, request: IncomingMessage): boolean {
  // The server is asked, not our table, because programs take listeners off it and call them by themselves.
  const routes = server.listeners('upgrade').flatMap((listener) => routesByListener.get(listener) ?? []);
  if (!routes.includes(route) || (routes.length === 1 && route.refusesStrays)) return true;
  if (!choices.has(request))
    choices.set(request, choose(routes, request, server.listenerCount('upgrade') > routes.length));
  return choices.get(request) === route;
}

/** Whether the server has an 'upgrade' listener of the program's, or of another library's. */
export function hasForeignListeners(server: EventEmitter): boolean {
  return server.listeners('upgrade').some((listener) => !routesByListener.has(listener));
}

/** Returns a function that removes the route again. */
export function addRoute(server: EventEmitter, route: Route): () => void {
  // Loaded now, so that the first client does not wait for them.
  crypto();
  simd();
  const table = tables.get(server) ?? { routes: [], releaseHttp2: undefined };
  tables.set(server, table);
  table.routes = [...table.routes, route];

  const onUpgrade = (request: IncomingMessage, stream: Duplex, head: Buffer): void => {
    // A test's mock of a server may have only `on` and `removeListener`.
    const isAlone = (server.listenerCount?.('upgrade') ?? 1) === 1;
    if (isAlone || isFor(route, server, request)) route.handle(request, stream, head);
  };
  routesByListener.set(onUpgrade, route);
  server.on('upgrade', onUpgrade);

  if (isHttp2Server(server)) {
    table.releaseHttp2 ??= takeExtendedConnects(server, (request, stream) => {
      // node:http2 emits 'connect' only on a server that listens for 'request' too.
      const hasOtherListeners = server.listenerCount('connect') > 0 && server.listenerCount('request') > 0;
      const chosen = choose(table.routes, request, hasOtherListeners);
      chosen?.handle(request, stream, Buffer.alloc(0));
      return chosen !== undefined;
    });
  }

  return () => {
    server.removeListener('upgrade', onUpgrade);
    table.routes = table.routes.filter((other) => other !== route);
    if (table.routes.length > 0) return;
    table.releaseHttp2?.();
    table.releaseHttp2 = undefined;
  };
}

/** Whether a request's path, without its query, is `path`. */
export function hasPath(request: { url?: string | undefined }, path: string): boolean {
  return request.url?.split('?', 1)[0] === path;
}
