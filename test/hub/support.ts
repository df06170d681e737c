import { createHash } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { onTestFinished } from 'vitest';
import { dial, upgrade, WebSocketServer } from '../../src';
import { listen, rawClient, upgradeRequest } from '../support/peer';

/** Bytes that do not compress. */
export const noise = (size, seed = '') => createHash('shake256', { outputLength: size }).update(seed).digest();

/** A server whose side of each connection is handed to the test, under either API. */
export async function room() {
  const server = http.createServer();
  const port = await listen(server);
  const url = `ws://127.0.0.1:${port}/`;

  async function accept({ api = 'promise', ...options } = {}) {
    const [request, socket, head] = await once(server, 'upgrade');
    if (api === 'promise') return upgrade(request, socket, head, options);
    const upgrader = new WebSocketServer({ noServer: true, ...options });
    return new Promise((resolve) => upgrader.handleUpgrade(request, socket, head, resolve));
  }

  return {
    url,
    accept,
    async dialed(options, dialOptions) {
      const [conn, client] = await Promise.all([accept(options), dial(url, dialOptions)]);
      onTestFinished(() => client.terminate());
      return { conn, client };
    },
    async raw(options, extensions) {
      const request = upgradeRequest({ 'Sec-WebSocket-Extensions': extensions });
      const [conn, peer] = await Promise.all([accept(options), rawClient(port, { request })]);
      return { conn, peer };
    },
  };
}

export async function take(client, count) {
  const messages = [];
  while (messages.length < count) messages.push(await client.receive());
  return messages;
}
