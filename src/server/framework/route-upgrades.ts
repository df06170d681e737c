// Sends requests for a WebSocket through the server's ordinary handler, so that a framework's routes and middleware run.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import type { Duplex } from 'node:stream';
import { DEFAULT_CLOSE_TIMEOUT } from '../../conn/settings';
import { isHttp2Stream, isTaken } from '../../conn/socket/stream-events';
import { isUpgradeRequest } from '../../handshake/request';
import { ignore } from '../../support/abort';
import type { AnyServer } from '../options';
import { destroyOnError, isGone, refuse } from '../respond';
import { type OpenConnections, Roster } from '../roster';
import { addRoute, hasForeignListeners } from '../routes';
import { keepOrdinary } from './ordinary-upgrades';
import { http1Response, http2Response, type UpgradeResponse } from './responses';

/** A request for a WebSocket that is on its way through the application. @internal */
export interface RoutedRequest extends UpgradeResponse {
  readonly stream: Duplex;
  readonly roster: Roster<unknown>;
  /** Whether `accept` has been called for it. */
  isClaimed?: boolean;
}

const rosters = new WeakMap<EventEmitter, Roster<unknown>>();
/** The key is the response, since middleware may replace or wrap the request. @internal */
export const routedRequests = new WeakMap<object, RoutedRequest>();

/**
 * Gives requests for a WebSocket to the server's 'request' listeners, where a route can `accept` them. Those that a
 * `serve` or a `WebSocketServer` on the same server wants still go there. Call it before the server listens.
 * Returns the connections that `accept` opens on this server, with the means to shut them down.
 */
export function routeUpgrades(server: AnyServer): OpenConnections<unknown> {
  if (!(typeof server === 'object' && typeof server?.address === 'function')) {
    throw new TypeError('routeUpgrades() needs the HTTP server, such as the one that app.listen() returns');
  }
  const known = rosters.get(server);
  const roster = known && known.closeCode === undefined ? known : new Roster<unknown>(DEFAULT_CLOSE_TIMEOUT, ignore);
  rosters.set(server, roster);
  if (!known) attach(server);
  return {
    connections: roster.connections,
    close: (options) => roster.close(options),
    drain: (options) => roster.drain(options),
    [Symbol.asyncDispose]: () => roster.close(),
  };
}

/** @internal */
export function isRouting(server: EventEmitter): boolean {
  return rosters.has(server);
}

/** @internal */
export function hasBody({ headers }: IncomingMessage): boolean {
  return headers['transfer-encoding'] !== undefined || Number(headers['content-length']) > 0;
}

function attach(server: EventEmitter): void {
  keepOrdinary(server, (request) => hasBody(request) || !(isUpgradeRequest(request) || hasForeignListeners(server)));
  addRoute(server, {
    hasPath: false,
    isLast: true,
    refusesStrays: false,
    accepts: () => true,
    handle(request, stream, head) {
      if (isTaken(stream)) return;
      stream.on('error', destroyOnError);
      if (isHttp2Stream(stream) || !hasForeignListeners(server)) {
        dispatch(server, request, stream, head);
        return;
      }
      // Another library, such as Socket.IO, hears of this request too, and gets one turn to show that it wants it.
      setImmediate(() => {
        if (!isWantedElsewhere(stream) && !isGone(stream)) dispatch(server, request, stream, head);
      });
    },
  });
}

function isWantedElsewhere(stream: Duplex): boolean {
  // `handleUpgrade` does not read while `verifyClient` decides, but it adds the same 'error' listener as the route does.
  return isTaken(stream) || stream.listenerCount('data') > 0 || stream.listenerCount('error', destroyOnError) > 1;
}

function dispatch(server: EventEmitter, request: IncomingMessage, stream: Duplex, head: Buffer): void {
  if (!isHttp2Stream(stream) && hasBody(request)) {
    // The client connected before `routeUpgrades` was called, so node:http has not parsed the body.
    refuse(stream, { status: 400, body: 'A request with an Upgrade header cannot have a body on this connection' });
    return;
  }
  let upgradeResponse: UpgradeResponse;
  try {
    upgradeResponse = isHttp2Stream(stream)
      ? http2Response(request, stream as ServerHttp2Stream)
      : http1Response(server, request, stream, head);
  } catch {
    // The client did not wait for the response to its last request, and two responses cannot share the socket.
    stream.destroy();
    return;
  }
  const { response } = upgradeResponse;
  routedRequests.set(response, { ...upgradeResponse, stream, roster: rosters.get(server) as Roster<unknown> });
  if (!server.emit('request', request, response)) response.writeHead(404).end();
}
