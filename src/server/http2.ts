// WebSockets on a node:http2 server, RFC 8441.
import type { EventEmitter } from 'node:events';
import type { IncomingMessage } from 'node:http';
import type { Http2Server, IncomingHttpHeaders, ServerHttp2Stream } from 'node:http2';
import { isUpgradeRequest } from '../handshake/request';

export function isHttp2Server(server: EventEmitter): server is Http2Server {
  return 'updateSettings' in server;
}

/**
 * Offers extended CONNECT (§3), and gives such requests to `take`, which tells whether it took one.
 * They are caught before the 'stream' event, or the program's own handlers would answer them as pages.
 * Returns what undoes that.
 */
export function takeExtendedConnects(
  server: Http2Server,
  take: (request: IncomingMessage, stream: ServerHttp2Stream) => boolean,
): () => void {
  const { Http2ServerRequest }: typeof import('node:http2') = require('node:http2');
  const emitter: EventEmitter = server;
  const { emit } = emitter;
  let isActive = true;

  function intercept(this: EventEmitter, event: string | symbol, ...args: unknown[]): boolean {
    if (isActive && event === 'stream') {
      const [stream, headers, , rawHeaders] = args as [ServerHttp2Stream, IncomingHttpHeaders, number, string[]];
      if (headers[':protocol'] !== undefined && isUpgradeRequest({ method: headers[':method'], headers })) {
        // It has all that programs read from an IncomingMessage.
        const request = new Http2ServerRequest(stream, headers, {}, rawHeaders) as unknown as IncomingMessage;
        if (take(request, stream)) return true;
      }
    }
    return emit.call(this, event, ...args);
  }

  server.updateSettings({ enableConnectProtocol: true });
  emitter.emit = intercept;
  return () => {
    isActive = false;
    if (emitter.emit === intercept) emitter.emit = emit;
  };
}
