import {
  type IncomingMessage,
  type ServerResponse,
  STATUS_CODES,
  validateHeaderName,
  validateHeaderValue,
} from 'node:http';
import type { Http2ServerRequest, Http2ServerResponse } from 'node:http2';
import type { Duplex } from 'node:stream';
import { isHttp2Stream } from '../../conn/socket/stream-events';
import type { HeadersToSend } from '../../handshake/headers';
import { isUpgradeRequest } from '../../handshake/request';
import type { Connection } from '../../promise/connection';
import { HANDSHAKE_HEADER } from '../authorize';
import type { UpgradeOptions } from '../options';
import { isGone, NOT_IN_HTTP2, PLAIN_TEXT, type Rejection } from '../respond';
import { upgraderFor } from '../upgrade';
import { CLOSING, type Handshake, NO_UPGRADE } from '../upgrader';
import { hasBody, isRouting, type RoutedRequest, routedRequests } from './route-upgrades';

/** A response that accepts has no body (RFC 9110 §8.6, RFC 9112 §6.1). */
const BODY_HEADER = /^(content-length|transfer-encoding|trailer)$/;

/**
 * Accepts a WebSocket inside a route of a server that `routeUpgrades` was called on. The headers that middleware has
 * set go out with the answer. Resolves with undefined once it has refused the request, or the client has gone.
 */
export async function accept<Context = undefined>(
  request: IncomingMessage | Http2ServerRequest,
  response: ServerResponse | Http2ServerResponse,
  options: UpgradeOptions<Context> = {},
): Promise<Connection<Context> | undefined> {
  if (typeof response?.writeHead !== 'function') {
    throw new TypeError("accept() needs Node's own request and response, such as request.raw and reply.raw in Fastify");
  }
  const routed = routedRequests.get(response);
  if (routed && isGone(routed.stream)) return undefined;
  if (response.headersSent || routed?.isClaimed) {
    throw new Error('accept() was called for a request that has been answered already');
  }
  const handshake = handshakeThrough(request as IncomingMessage, response as ServerResponse, routed);
  const upgrader = upgraderFor('accept()', handshake, options);
  if (!routed) return upgrader.refuse(handshake, whyNotRouted(handshake));

  const { roster } = routed;
  if (roster.closeCode !== undefined) return upgrader.refuse(handshake, CLOSING);
  routed.isClaimed = true;
  routed.stopReading();
  const connection = await upgrader.upgrade(handshake);
  if (connection) roster.add(connection);
  return connection;
}

/** Throws if the fault is the program's rather than the client's. */
function whyNotRouted({ request, refuse }: Handshake): Rejection {
  if (!isUpgradeRequest(request)) {
    return { status: 426, headers: { Connection: 'Upgrade', Upgrade: 'websocket' }, body: NO_UPGRADE };
  }
  if (isRouting(Reflect.get(request.socket ?? {}, 'server'))) {
    const fault = hasBody(request) ? 'has a body' : 'has a malformed Connection or Upgrade header';
    return { status: 400, body: `The request for a WebSocket ${fault}` };
  }
  refuse({ status: 500 });
  throw new Error('accept() works only after routeUpgrades(server) has been called for the HTTP server');
}

function handshakeThrough(
  request: IncomingMessage,
  response: ServerResponse,
  routed: RoutedRequest | undefined,
): Handshake {
  return {
    request,
    stream: routed?.stream ?? request.socket,
    head: undefined,
    accept: (agreed, added) => sendAcceptance(routed as RoutedRequest, agreed, added),
    refuse: (rejection) => sendRejection(response, rejection),
  };
}

/**
 * This goes through `writeHead` and `end`, which middleware wraps to set a cookie at the last moment and to save a
 * session. Resolves when the response has finished, or the client has gone.
 */
function sendAcceptance(routed: RoutedRequest, agreed: HeadersToSend, added: HeadersToSend): Promise<void> {
  const { response, stream } = routed;
  addHeaders(response, added);
  for (const name of response.getHeaderNames()) {
    if (HANDSHAKE_HEADER.test(name) || BODY_HEADER.test(name)) response.removeHeader(name);
  }
  addHeaders(response, agreed);
  routed.keepStreamOpen();
  if (isHttp2Stream(stream)) response.writeHead(200);
  else response.writeHead(101, STATUS_CODES[101]);
  const finished = whenFinished(response, stream);
  response.end();
  return finished;
}

function whenFinished(response: ServerResponse, stream: Duplex): Promise<void> {
  return new Promise((resolve) => {
    const finish = (): void => {
      stream.off('close', finish);
      resolve();
    };
    response.once('finish', finish);
    stream.on('close', finish);
  });
}

function sendRejection(response: ServerResponse, { status, headers = {}, body }: Rejection): Error | undefined {
  if (response.writableEnded) return undefined;
  if (response.headersSent) return void response.destroy();
  try {
    const bytes = Buffer.from(body ?? STATUS_CODES[status] ?? '');
    response.setHeader('Content-Type', PLAIN_TEXT);
    addHeaders(response, { ...headers, 'Content-Length': bytes.length });
    // Koa sets a status text ahead of time, which would otherwise go out beside our status.
    if (response.req.httpVersionMajor === 1) response.statusMessage = STATUS_CODES[status] ?? '';
    response.writeHead(status).end(bytes);
    return undefined;
  } catch (error) {
    // A hook of some middleware may be what threw, and would throw again.
    if (status === 500) response.destroy();
    else sendRejection(response, { status: 500 });
    return error as Error;
  }
}

/** Cookies join those that middleware has set. If a header is not valid, this throws before it has set any. */
function addHeaders(response: ServerResponse, headers: HeadersToSend): void {
  const isHttp2 = response.req.httpVersionMajor === 2;
  const entries = Object.entries(headers).filter(
    ([name, value]) => value !== undefined && !(isHttp2 && NOT_IN_HTTP2.includes(name.toLowerCase())),
  ) as [string, string | string[]][];
  for (const [name, value] of entries) {
    validateHeaderName(name);
    validateHeaderValue(name, String(value));
  }
  for (const [name, value] of entries) {
    const earlier = name.toLowerCase() === 'set-cookie' ? response.getHeader(name) : undefined;
    response.setHeader(name, earlier === undefined ? value : [earlier, value].flat().map(String));
  }
}
