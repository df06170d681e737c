// Local servers that can be made slow in one phase.
import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { expect } from 'vitest';
import { serve } from '../../src/server/serve';
import { makeCertificate } from '../support/certificate';
import { close, listen, rawServer } from '../support/peer';

export const DELAY = 1200;

export async function echo(connection) {
  for await (const message of connection) await connection.send(message);
}

/** With `certificate` it speaks TLS, and its URL names localhost. */
export async function endpoint(handler = echo, { certificate, tls, ...options } = {}) {
  const server = certificate ? https.createServer({ ...certificate, ...tls }) : http.createServer();
  await serve({ server, origins: '*', ...options }, handler);
  const port = await listen(server);
  return { port, url: certificate ? `wss://localhost:${port}/` : `ws://127.0.0.1:${port}/`, ca: certificate?.cert };
}

/** A CONNECT proxy that leads only to loopback. */
export async function proxy({ delay = 0, status = 200 } = {}) {
  const requests = [];
  const server = http.createServer().on('connect', async (request, socket) => {
    requests.push(request);
    socket.on('error', () => {});
    await sleep(delay);
    socket.write(`HTTP/1.1 ${status} ${http.STATUS_CODES[status]}\r\n\r\n`);
    if (status !== 200) return socket.end();
    const upstream = net.connect(Number(request.url.split(':').at(-1)), '127.0.0.1').on('error', () => {});
    socket.pipe(upstream).pipe(socket);
  });
  return { url: `http://127.0.0.1:${await listen(server)}`, requests };
}

/** Each gives a URL, and the `ca` and `proxy` to reach it with. Each answers one text. */
export const slowIn = {
  tcpConnection: async () => ({ ...(await endpoint()), proxy: (await proxy({ delay: DELAY })).url }),
  tlsHandshake: () =>
    endpoint(echo, { certificate: makeCertificate(), tls: { SNICallback: (_, done) => setTimeout(done, DELAY) } }),
  wsHandshake: () => endpoint(echo, { certificate: makeCertificate(), authorize: () => sleep(DELAY, true) }),
  messageRoundTrip: () =>
    endpoint(async (connection) => {
      for await (const message of connection) await connection.send(await sleep(DELAY, message));
    }),
  async connectionClose() {
    const { url, accepted } = await rawServer();
    accepted.then(async (peer) => {
      const { opcode, payload } = await peer.next();
      peer.send({ opcode, payload });
      await peer.next();
      await sleep(DELAY);
      peer.socket.end(peer.encode(close(1000)));
    });
    return { url };
  },
};

export function expectDelayIn(phase, { total, ...phases }) {
  expect(phases[phase]).toBeGreaterThan(DELAY * 0.9);
  expect(Math.max(...Object.values(phases))).toBe(phases[phase]);
  expect(total).toBeCloseTo(
    Object.values(phases).reduce((sum, time) => sum + time),
    1,
  );
}
