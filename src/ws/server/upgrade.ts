// One upgrade on a WebSocketServer. Its checks, hooks and events come in the same order as in ws.

import type { IncomingMessage, OutgoingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import type { TLSSocket } from 'node:tls';
import { deflateOption } from '../../conn/settings';
import { isTaken } from '../../conn/socket/stream-events';
import { Compression } from '../../deflate/compression';
import { DEFLATE, type DeflateParameters, type DeflatePreferences } from '../../handshake/deflate';
import { HandshakeError, parsing } from '../../handshake/error';
import { headerLines, headerOf } from '../../handshake/headers';
import { checkRequest, extensionsOf, offeredProtocols, VERSION } from '../../handshake/request';
import { responseHeaders } from '../../handshake/response';
import {
  accept,
  destroyOnError,
  isGone,
  publishRefusal,
  type Rejection,
  refuse,
  SWITCHING_PROTOCOLS,
} from '../../server/respond';
import { throwUncaught } from '../../support/uncaught';
import { kAdapter } from '../adapter';
import { VERSIONS } from '../client/handshake';
import { requestFaultText } from '../errors';
import { acceptOffers, type Extensions, PerMessageDeflate } from '../low-level/per-message-deflate';
import type { PrivateFields } from '../private-fields';
import { WebSocket } from '../websocket';
import type { WebSocketServer } from './server';
import type { ServerOptions } from './types';

export interface Upgrading {
  readonly phase: string;
  track(websocket: WebSocket): void;
}

interface Upgrade {
  server: WebSocketServer;
  request: IncomingMessage;
  socket: Duplex;
  head: Buffer;
  callback(websocket: WebSocket, request: IncomingMessage): void;
}

interface Offer {
  key: string | undefined;
  version: number;
  protocols: string[];
  deflate: DeflateParameters | undefined;
}

export function handleUpgrade(upgrade: Upgrade): void {
  const { server, request, socket } = upgrade;
  socket.on('error', destroyOnError);
  let offer: Offer;
  try {
    // Like ws, this asks neither for HTTP/1.1 nor for Host and Connection, which proxies and small devices get wrong.
    const { key, version } = checkRequest({ method: request.method, headers: request.headers }, VERSIONS);
    if (!server.shouldHandle(request)) {
      reject(upgrade, { status: 400 }, 'The server does not handle this path');
      return;
    }
    const protocols = offeredProtocols(request);
    offer = { key, version, protocols, deflate: negotiate(request, deflateOption(server.options.perMessageDeflate)) };
  } catch (error) {
    if (!(error instanceof HandshakeError)) throw error;
    const { status, headers } = error;
    fail(upgrade, { status: status === 426 ? 400 : status, headers, body: requestFaultText(error) });
    return;
  }
  if (server.options.verifyClient) verify(upgrade, offer, server.options.verifyClient);
  else complete(upgrade, offer);
}

function negotiate(
  request: IncomingMessage,
  preferences: DeflatePreferences | undefined,
): DeflateParameters | undefined {
  if (!preferences) return undefined;
  const offers = extensionsOf(request).filter(({ name }) => name === DEFLATE);
  if (offers.length === 0) return undefined;
  return parsing('ERR_EXTENSIONS_HEADER', 'Sec-WebSocket-Extensions', () => acceptOffers(offers, preferences));
}

function verify(upgrade: Upgrade, offer: Offer, hook: NonNullable<ServerOptions['verifyClient']>): void {
  const { server, request } = upgrade;
  const { authorized, encrypted } = (request.socket ?? {}) as Partial<TLSSocket>;
  const info = {
    origin: headerOf(request.headers, offer.version < VERSION ? 'sec-websocket-origin' : 'origin') as string,
    secure: Boolean(authorized || encrypted),
    req: request,
  };
  let isDecided = false;
  const decide = (verified: unknown, status?: number, message?: string, headers?: OutgoingHttpHeaders): void => {
    if (isDecided) return;
    isDecided = true;
    if (verified) complete(upgrade, offer);
    else reject(upgrade, { status: status || 401, body: message || undefined, headers: headers ?? undefined });
  };
  const takesCallback = hook.length === 2;
  const result: unknown = Reflect.apply(hook, server.options, takesCallback ? [info, decide] : [info]);
  if (typeof (result as Partial<PromiseLike<unknown>>)?.then === 'function') {
    // `decide` runs outside the promise, so that what a 'connection' listener throws does not become a rejection.
    (result as PromiseLike<unknown>).then(
      (verified) => takesCallback || process.nextTick(decide, verified),
      (error) => (isDecided ? throwUncaught(error) : process.nextTick(decide, false)),
    );
  } else if (!takesCallback) {
    decide(result);
  }
}

function complete({ server, request, socket, head, callback }: Upgrade, { key, protocols, deflate }: Offer): void {
  const { perMessageDeflate, maxPayload } = server.options;
  const compression = deflate && new Compression(deflate, deflateOption(perMessageDeflate) ?? {}, true);
  const extensions = compression ? { [DEFLATE]: PerMessageDeflate.over(compression, maxPayload) } : {};
  server.completeUpgrade(extensions, key, new Set(protocols), request, socket, head, callback);
}

/** Accepts a request that has passed every check. */
export function completeUpgrade(
  upgrade: Upgrade,
  state: Upgrading,
  { key, protocols, extensions }: { key: string | undefined; protocols: Set<string>; extensions: Extensions },
): void {
  const { server, request, socket, head } = upgrade;
  const compression = extensions[DEFLATE]?.compression;
  const deflate = compression?.agreed;
  if (isGone(socket)) {
    socket.destroy();
    return;
  }
  if (isTaken(socket)) {
    throw new Error(
      'server.handleUpgrade() was called more than once with the same socket, possibly due to a misconfiguration',
    );
  }
  if (state.phase !== 'running') {
    reject(upgrade, { status: 503 }, 'The server is closing');
    return;
  }

  const { options } = server;
  const websocket = new (options.WebSocket ?? WebSocket)(null, undefined, options);
  const chosen =
    protocols.size > 0 && (options.handleProtocols ? options.handleProtocols(protocols, request) : [...protocols][0]);
  const protocol = chosen ? String(chosen) : '';
  const lines = [SWITCHING_PROTOCOLS];
  if (!attempt(upgrade, () => headerLines(responseHeaders(key, { protocol, deflate }), lines))) return;
  server.emit('headers', lines, request);
  if (!attempt(upgrade, () => accept(socket, lines))) return;

  socket.off('error', destroyOnError);
  // The `WebSocket` option may name a class of another installed copy, or of ws, which has only the private fields.
  const fields = websocket as WebSocket & PrivateFields;
  fields._protocol = protocol;
  if (websocket[kAdapter]) websocket[kAdapter].compression = compression;
  else fields._extensions = extensions;
  websocket.setSocket(socket, head, options);
  state.track(websocket);
  upgrade.callback(websocket, request);
}

/** A program may build an invalid header from a client's input. That fails this request, and not the process. */
function attempt(upgrade: Upgrade, write: () => void): boolean {
  try {
    write();
    return true;
  } catch (error) {
    fail(upgrade, { status: 500, body: (error as Error).message });
    return false;
  }
}

function fail(upgrade: Upgrade, rejection: Rejection & { body: string }): void {
  const { server, socket, request } = upgrade;
  if (server.listenerCount('wsClientError') > 0)
    server.emit('wsClientError', new Error(rejection.body), socket, request);
  else reject(upgrade, rejection);
}

function reject({ request, socket }: Upgrade, rejection: Rejection, reason = 'verifyClient refused the request'): void {
  publishRefusal(request, rejection, refuse(socket, rejection, 'text/html'), reason);
}
