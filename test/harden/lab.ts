// One connection of either API on a real socket, with a raw peer, and a record of all that both ends saw.
import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import { dial, upgrade, WebSocket, WebSocketServer } from '../../src';
import { acceptKey } from '../../src/handshake';
import { upgradeRequest } from '../support/peer';

/** Both ends of a fresh connection. A Unix socket has small buffers, so that a stall backs up at once. */
export async function socketPair(path?) {
  const server = net.createServer({ allowHalfOpen: true });
  await once(path ? server.listen(path) : server.listen(0, '127.0.0.1'), 'listening');
  const address = path ? { path } : { host: '127.0.0.1', port: server.address().port };
  const theirs = net.connect({ ...address, allowHalfOpen: true, noDelay: true }).on('error', () => {});
  const [[ours]] = await Promise.all([once(server, 'connection'), once(theirs, 'connect')]);
  server.close();
  return { ours, theirs };
}

const URL = 'ws://127.0.0.1/';
const OPEN = {
  ws: {
    server: (options, ...request) =>
      new Promise((resolve) => new WebSocketServer({ noServer: true, ...options }).handleUpgrade(...request, resolve)),
    async client(options, socket) {
      const websocket = new WebSocket(URL, { ...options, createConnection: () => socket });
      await once(websocket, 'open');
      return websocket;
    },
  },
  promise: {
    server: (options, ...request) => upgrade(...request, options),
    client: (options, socket) => dial(URL, { ...options, socket }),
  },
};

/** `wire()` is all that the peer has read since the handshake. */
export async function openConnection({ api, role, options, path }) {
  const { ours, theirs } = await socketPair(path);
  const extensions = options.perMessageDeflate ? 'permessage-deflate' : undefined;
  const head = once(theirs, 'data');
  let opening: Promise<unknown>;
  if (role === 'server') {
    const server = http.createServer();
    opening = once(server, 'upgrade').then((request) => OPEN[api].server(options, ...request));
    server.emit('connection', ours);
    theirs.write(upgradeRequest({ 'Sec-WebSocket-Extensions': extensions }));
    await head;
  } else {
    opening = OPEN[api].client(options, ours);
    const [, key] = /Sec-WebSocket-Key: (\S+)/i.exec(await head);
    const lines = ['Upgrade: websocket', 'Connection: Upgrade', `Sec-WebSocket-Accept: ${acceptKey(key)}`];
    if (extensions) lines.push(`Sec-WebSocket-Extensions: ${extensions}`);
    theirs.write(['HTTP/1.1 101 Switching Protocols', ...lines, '\r\n'].join('\r\n'));
  }
  const chunks = [];
  theirs.on('data', (chunk) => chunks.push(chunk));
  return { connection: await opening, socket: ours, peer: theirs, wire: () => Buffer.concat(chunks) };
}
