// A WebSocket of the `ws` API, open against a raw peer or against another WebSocket.
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { Duplex } from 'node:stream';
import { onTestFinished } from 'vitest';
import * as framewire from '../../src/index';
import { makeCertificate } from './certificate';
import { event, listen, rawClient, rawServer, upgradeRequest } from './peer';

const DEFLATE = 'permessage-deflate';

/** Gives `socket` to `prepare` as early as a program could have it. */
export async function openRaw(role, { options = {}, early = [], prepare = () => {} } = {}) {
  const extensions = options.perMessageDeflate ? DEFLATE : undefined;
  const watch = (socket) => {
    onTestFinished(() => socket.terminate());
    prepare(socket);
    return { socket, closed: event(socket, 'close').then(([code, reason]) => `${code} ${reason}`.trim()) };
  };
  if (role === 'client') {
    const { url, accepted } = await rawServer({
      early,
      headers: extensions ? [`Sec-WebSocket-Extensions: ${DEFLATE}`] : [],
    });
    const opened = watch(new framewire.WebSocket(url, options));
    await once(opened.socket, 'open');
    return { ...opened, peer: await accepted };
  }
  const server = http.createServer();
  const wss = new framewire.WebSocketServer({ ...options, server });
  const opened = new Promise((resolve) => wss.once('connection', (socket) => resolve(watch(socket))));
  const peer = await rawClient(await listen(server), {
    early,
    request: upgradeRequest({ 'Sec-WebSocket-Extensions': extensions }),
  });
  return { ...(await opened), peer };
}

/** Either end may be another library's. */
export async function openPair({
  serverLibrary = framewire,
  clientLibrary = framewire,
  tls = false,
  options = {},
} = {}) {
  const certificate = tls ? makeCertificate() : undefined;
  const httpServer = tls ? https.createServer(certificate) : http.createServer();
  const wss = new serverLibrary.WebSocketServer({ perMessageDeflate: false, ...options, server: httpServer });
  const url = `${tls ? 'wss' : 'ws'}://127.0.0.1:${await listen(httpServer)}/`;
  const client = new clientLibrary.WebSocket(url, { ...options, ca: certificate?.cert });
  onTestFinished(() => client.terminate());
  const [[server]] = await Promise.all([once(wss, 'connection'), once(client, 'open')]);
  return { server, client };
}

/** Resolves with the data of the next `count` events. */
export function collect(socket, count, name = 'message') {
  const seen = [];
  return new Promise((resolve) => socket.on(name, (data) => seen.push(data) === count && resolve(seen)));
}

/** Sends until the kernel takes no more. The peer must not be reading. */
export function fillUp(socket) {
  const chunk = Buffer.alloc(1024 * 1024);
  let count = 0;
  for (; socket.bufferedAmount < 8 * chunk.length; count++) socket.send(chunk, { compress: false });
  return count;
}

/** Sends so much elsewhere that whatever is sent next, before the test awaits anything, is batched. */
export function putUnderLoad() {
  const socket = new framewire.WebSocket(null);
  let writes = 0;
  socket.setSocket(new Duplex({ read() {}, write: (_chunk, _encoding, done) => done(void writes++) }));
  // The first send that is not written at once has opened a batch.
  for (let sent = 0; sent === writes && sent < 10_000; sent++) socket.send('');
}

/** Keeps the thread busy, as a slow handler would. */
export const block = (milliseconds) => Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, milliseconds);
