// Where we differ from ws on purpose, as docs/migrating-from-ws.md lists it.
import { once } from 'node:events';
import http from 'node:http';
import { describe, expect, test } from 'vitest';
import { WebSocket, WebSocketServer } from '../../src/index';
import { brief, hex, listen, ping, rawClient, text, upgradeRequest } from '../support/peer';
import { collect, fillUp, openPair, openRaw } from '../support/sockets';

async function start(options) {
  const server = http.createServer();
  const wss = new WebSocketServer({ ...options, server });
  return { server, wss, port: await listen(server) };
}

const statusOf = async (port, request) => Number((await rawClient(port, { request })).head.split(' ')[1]);

describe('a peer’s fault is no uncaught exception without an error listener', () => {
  test('a bad close code', async () => {
    const { peer } = await openRaw('server');
    peer.send(hex('88 82 00 00 00 00 57 65'));
    expect(await peer.rest()).toEqual(['close 1002']);
  });

  test.each(['server', 'client'])('bad text, bad deflate data and too much, on a %s', async (role) => {
    const faults = { 1007: [text(hex('ff')), text(hex('ffff'), { rsv1: true })], 1009: [text('too long')] };
    for (const [code, frames] of Object.entries(faults)) {
      for (const frame of frames) {
        const { peer } = await openRaw(role, { options: { perMessageDeflate: true, maxPayload: 4 } });
        peer.send(frame);
        expect(await peer.rest()).toEqual([`close ${code}`]);
      }
    }
  });
});

test.each([
  ['resolves false', async () => false, 401],
  ['rejects', () => Promise.reject(new Error('no')), 401],
  ['rejects instead of calling back', async (_info, _done) => expect.fail('no'), 401],
  ['resolves true', async () => true, 101],
])('a verifyClient that %s', async (_, verifyClient, status) => {
  expect(await statusOf((await start({ verifyClient })).port)).toBe(status);
});

test('servers with different paths share one HTTP server', async () => {
  const { server, wss: a, port } = await start({ path: '/a' });
  const b = new WebSocketServer({ server, path: '/b' });
  for (const wss of [a, b]) wss.on('connection', (socket) => socket.send(wss.options.path));
  for (const path of ['/a', '/b']) {
    const peer = await rawClient(port, { request: upgradeRequest({}, `GET ${path}?q HTTP/1.1`) });
    peer.socket.end();
    expect(await peer.rest()).toEqual([`text ${path}`]);
  }
  expect(await statusOf(port, upgradeRequest({}, 'GET /c HTTP/1.1'))).toBe(400);
  a.close();
  expect(await statusOf(port, upgradeRequest({}, 'GET /a HTTP/1.1'))).toBe(400);
  expect(await statusOf(port, upgradeRequest({}, 'GET /b HTTP/1.1'))).toBe(101);
});

describe('pings', () => {
  const payloads = Array.from({ length: 200 }, (_, index) => String(index));

  test.each([false, true])('200 in one write are all answered (TLS %s)', async (tls) => {
    const { client } = await openPair({ tls });
    for (const payload of payloads) client.ping(payload);
    expect((await collect(client, 200, 'pong')).map(String)).toEqual(payloads);
  });

  test('for a peer that does not read, maxPendingAutoPongs wait and then only the latest', async () => {
    const { socket, peer } = await openRaw('server', { options: { maxPendingAutoPongs: 3 } });
    peer.socket.pause();
    const messages = fillUp(socket);
    peer.send(...payloads.map(ping));
    await collect(socket, 200, 'ping');
    peer.socket.resume();
    for (let count = 0; count < messages; count++) await peer.next();
    for (const payload of ['0', '1', '2', '199']) expect(brief(await peer.next())).toBe(`pong ${payload}`);
  });
});

test('an automatic pong does not count against maxBufferedAmount', async () => {
  const { socket, peer } = await openRaw('server', { options: { maxBufferedAmount: 1000 } });
  peer.socket.pause();
  socket.send(Buffer.alloc(2 ** 25));
  peer.send(ping('a'));
  await once(socket, 'ping');
  expect(socket.readyState).toBe(WebSocket.OPEN);
});

test('a bad frame closes the connection even if close is stubbed', async () => {
  const { socket, peer } = await openRaw('server');
  const codes = [];
  socket.close = (code) => codes.push(code);
  peer.send(text(hex('ff')));
  expect([await peer.rest(), codes]).toEqual([['close 1007'], [1007]]);
});

test('lowering _maxPayload below a message that is still arriving closes with 1009', async () => {
  const { socket, peer } = await openRaw('server');
  peer.send(text('first part', { fin: false }), ping('a'));
  await once(socket, 'ping');
  socket._receiver._maxPayload = 4;
  expect(await peer.rest()).toEqual(['pong a', 'close 1009']);
});

describe.each(['server', 'client'])('maxPayload on a %s', (role) => {
  test('is 100 MiB when undefined', async () => {
    const { peer } = await openRaw(role, { options: { maxPayload: undefined } });
    peer.send(hex(role === 'server' ? '82ff 0000000006400001 00000000' : '827f 0000000006400001'));
    expect(await peer.rest()).toEqual(['close 1009']);
  });

  test('is not cut to 32 bits', async () => {
    const { socket, peer } = await openRaw(role, { options: { maxPayload: 2 ** 32 + 4 } });
    peer.send(text('more than four'));
    expect(String((await once(socket, 'message'))[0])).toBe('more than four');
  });
});

test('any other option that is undefined has its default too', async () => {
  const { wss, port } = await start({ autoPong: undefined, clientTracking: undefined, WebSocket: undefined });
  const client = new WebSocket(`ws://127.0.0.1:${port}`, { protocolVersion: undefined });
  await once(client, 'open');
  client.ping();
  await once(client, 'pong');
  expect(wss.clients.size).toBe(1);
});

describe('a server that sends 1xx answers', () => {
  const PROCESSING = 'HTTP/1.1 102 Processing\r\n\r\n';

  test('is waited for', async () => {
    const { server, port } = await start();
    server.prependListener('upgrade', (_request, socket) => socket.write(PROCESSING));
    const client = new WebSocket(`ws://127.0.0.1:${port}`, { handshakeTimeout: 20_000 });
    await once(client, 'open');
    expect(client.readyState).toBe(WebSocket.OPEN);
    client.terminate();
  });

  test('without end does not outlast handshakeTimeout', async () => {
    const server = http.createServer().on('upgrade', (_request, socket) => {
      const timer = setInterval(() => socket.write(PROCESSING), 5);
      socket.on('error', () => {}).on('close', () => clearInterval(timer));
    });
    const client = new WebSocket(`ws://127.0.0.1:${await listen(server)}`, { handshakeTimeout: 200 });
    expect((await once(client, 'error'))[0].message).toBe('Opening handshake has timed out');
  });
});

test.each([
  ['the headers event', {}, (wss) => wss.on('headers', (lines) => lines.push('X-A: 1\r\nX-Injected: 1'))],
  ['handleProtocols', { handleProtocols: () => 'a\r\nX-Injected: 1' }],
  ['verifyClient', { verifyClient: (_, done) => done(false, 403, 'No', { 'X-A': '1\nX-Injected: 1' }) }],
  ['verifyClient’s status', { verifyClient: (_, done) => done(false, '403 No\r\nX-Injected: 1', 'No') }],
])('%s cannot add a header line', async (_, options, prepare) => {
  const { wss, port } = await start(options);
  prepare?.(wss);
  const peer = await rawClient(port, { request: upgradeRequest({ 'Sec-WebSocket-Protocol': 'a' }) });
  expect(peer.head).toMatch(/^HTTP\/1.1 500 /);
  expect(peer.head + (await peer.body())).not.toContain('X-Injected');
});

test('a status without a name has an empty reason phrase', async () => {
  const { port } = await start({ verifyClient: (_, done) => done(false, 499, 'odd') });
  expect((await rawClient(port)).head).toMatch(/^HTTP\/1.1 499 \r\n/);
});

test('a program’s own heartbeat option is passed over, as ws does', async () => {
  expect(await statusOf((await start({ heartbeat: 30_000 })).port)).toBe(101);
});
