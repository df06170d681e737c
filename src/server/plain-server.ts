import http, { type RequestListener, type Server } from 'node:http';
import type { ServerOptions as HttpsOptions } from 'node:https';

const BODY = 'Upgrade Required';

/** RFC 9110 §15.5.22 */
const requireUpgrade: RequestListener = (_request, response) => {
  response.writeHead(426, {
    Connection: 'Upgrade',
    'Content-Length': BODY.length,
    'Content-Type': 'text/plain',
    Upgrade: 'websocket',
  });
  response.end(BODY);
};

/** The HTTP server behind a WebSocket server that has a port of its own. */
export function createPlainServer(tls?: HttpsOptions): Server {
  if (!tls) return http.createServer(requireUpgrade);
  const https: typeof import('node:https') = require('node:https');
  return https.createServer(tls, requireUpgrade);
}
