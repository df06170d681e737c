// The protections that a Connection has by default, and that the `ws` API has when it is asked.
import { subscribe, unsubscribe } from 'node:diagnostics_channel';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket, WebSocketServer } from '../../src';
import { kEndpoint } from '../../src/conn/endpoint';
import { event, listen } from '../support/peer';
import { startRelay } from '../support/relay';
import { certificate, idle, LINKS, MiB } from './support';

async function linked({ secure, perMessageDeflate: compresses = false }, options = {}) {
  const perMessageDeflate = compresses && { zlibDeflateOptions: { level: 0 } };
  const web = secure ? https.createServer(certificate) : http.createServer();
  const accepted = once(new WebSocketServer({ server: web, perMessageDeflate, ...options.server }), 'connection');
  const relay = await startRelay(await listen(web));
  const url = `${secure ? 'wss' : 'ws'}://127.0.0.1:${relay.port}`;
  const client = new WebSocket(url, { ca: certificate.cert, perMessageDeflate, ...options.client });
  onTestFinished(() => client.terminate());
  const [[server]] = await Promise.all([accepted, once(client, 'open')]);
  return { client, server, relay };
}

async function fateOf(socket) {
  const [[error], [code]] = await Promise.all([event(socket, 'error'), event(socket, 'close')]);
  return [error.code, code];
}

test('all are off by default', async () => {
  const { client, server } = await linked({});
  const off = { heartbeat: undefined, maxBufferedAmount: Infinity, writeTimeout: Infinity };
  for (const end of [client, server]) expect(end[kEndpoint].settings).toMatchObject(off);
});

test('a heartbeat keeps a peer that answers, and one that is paused does not judge', async () => {
  const heartbeat = { interval: 50, timeout: 400 };
  const [awake, paused] = [await linked({}, { server: { heartbeat } }), await linked({}, { server: { heartbeat } })];
  paused.server.pause();
  await Promise.all([once(awake.server, 'pong'), idle(1000)]);
  expect([awake.server.readyState, paused.server.readyState]).toEqual([WebSocket.OPEN, WebSocket.OPEN]);
});

describe.each(LINKS.flatMap((link) => ['client', 'server'].map((who) => ({ ...link, who }))))(
  'a $who over $name',
  ({ who, ...link }) => {
    async function stalled(options) {
      const { relay, ...ends } = await linked(link, { [who]: options });
      const lane = who === 'client' ? relay.up : relay.down;
      lane.stall();
      return { socket: ends[who], lane };
    }

    test('fails by heartbeat', async () => {
      const { socket } = await stalled({ heartbeat: { interval: 30, timeout: 30 } });
      expect(await fateOf(socket)).toEqual(['ERR_HEARTBEAT_TIMEOUT', 1006]);
    });

    test('fails by writeTimeout, and tells the sender', async () => {
      const { socket } = await stalled({ writeTimeout: 30 });
      const sent = new Promise((resolve) => socket.send(Buffer.alloc(24 * MiB), resolve));
      expect(await fateOf(socket)).toEqual(['ERR_WRITE_TIMEOUT', 1006]);
      expect(await sent).toBeInstanceOf(Error);
    });

    test('fails by maxBufferedAmount', async () => {
      const { socket } = await stalled({ maxBufferedAmount: 2 * MiB });
      const fate = fateOf(socket);
      for (let i = 0; i < 40; i++) socket.send(Buffer.alloc(MiB));
      expect(await fate).toEqual(['ERR_MAX_BUFFERED_AMOUNT', 1006]);
    });

    test('emits drain when its backlog is gone', async () => {
      const { socket, lane } = await stalled({});
      socket.send(Buffer.alloc(16 * MiB));
      expect(socket.bufferedAmount).toBeGreaterThan(0);
      lane.pass();
      await once(socket, 'drain');
      expect(socket.bufferedAmount).toBe(0);
    });
  },
);

test('finishing a compression is not taken for progress by a peer that has stalled', async () => {
  const { server, relay } = await linked({ perMessageDeflate: true }, { server: { writeTimeout: 200 } });
  relay.down.stall();
  const fate = fateOf(server);
  server.send(Buffer.alloc(16 * MiB));
  for (let i = 0; i < 250 && server.readyState === WebSocket.OPEN; i++) {
    server.send(Buffer.alloc(MiB / 2));
    await idle(20);
  }
  expect(server.readyState).not.toBe(WebSocket.OPEN);
  expect(await fate).toEqual(['ERR_WRITE_TIMEOUT', 1006]);
});

test('the diagnostics channels carry the WebSocket', async () => {
  const seen = new Map();
  for (const name of ['open', 'error', 'close']) {
    const note = ({ connection }) => seen.set(connection, [...(seen.get(connection) ?? []), name]);
    subscribe(`framewire:${name}`, note);
    onTestFinished(() => unsubscribe(`framewire:${name}`, note));
  }
  const { client, server, relay } = await linked({});
  relay.reset();
  await Promise.all([event(client, 'close'), event(server, 'close')]);
  for (const end of [client, server]) expect(seen.get(end)).toEqual(['open', 'error', 'close']);
});
