// Once a server has an 'upgrade' listener, node:http gives it every request with an Upgrade header, and stops parsing.
// A request such as `curl --http2` sends (Upgrade: h2c) would lose its body and never reach the application.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Socket } from 'node:net';

interface Parser {
  onIncoming(request: IncomingMessage & { upgrade: boolean }, keepAlive: boolean): unknown;
}

/** Makes node:http parse and dispatch the requests that `isOrdinary` picks as if they asked for no upgrade. */
export function keepOrdinary(server: EventEmitter, isOrdinary: (request: IncomingMessage) => boolean): void {
  const hooks = server as { shouldUpgradeCallback?: (request: IncomingMessage) => boolean };
  const { shouldUpgradeCallback } = hooks;
  if (typeof shouldUpgradeCallback === 'function') {
    hooks.shouldUpgradeCallback = (request) => !isOrdinary(request) && shouldUpgradeCallback.call(server, request);
    return;
  }

  // Older versions of Node have no such hook. They decide in the parser's callback, by a flag on the request.
  function hookParser(socket: Socket & { parser?: Parser | null }): void {
    const { parser } = socket;
    if (typeof parser?.onIncoming !== 'function') return;
    const { onIncoming } = parser;
    parser.onIncoming = (request, keepAlive) => {
      if (request.upgrade && request.method !== 'CONNECT' && isOrdinary(request)) request.upgrade = false;
      return onIncoming.call(parser, request, keepAlive);
    };
  }
  server.on('connection', hookParser).on('secureConnection', hookParser);
}
