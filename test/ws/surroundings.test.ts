// What programs do around a WebSocket, which batching and shared reads must not upset.
import { AsyncLocalStorage } from 'node:async_hooks';
import { once } from 'node:events';
import { syncBuiltinESMExports } from 'node:module';
import { expect, onTestFinished, test, vi } from 'vitest';
import { Sender, WebSocket } from '../../src/index';
import { runChild } from '../support/child';
import { binary, text } from '../support/peer';
import { collect, openRaw } from '../support/sockets';

test.each([false, true])(
  'a client that pauses as it opens reads little (compression %s)',
  async (perMessageDeflate) => {
    let count = 0;
    const prepare = (socket) => socket.on('open', () => socket.pause()).on('message', () => count++);
    const { socket, peer } = await openRaw('client', { prepare, options: { perMessageDeflate } });
    peer.send(...Array.from({ length: 200 }, (_, index) => binary(Buffer.alloc(100_000, index))));
    for (let turn = 0; turn < 200; turn++) await new Promise(setImmediate);
    expect([count, socket._socket.bytesRead < 3_000_000]).toEqual([0, true]);
    socket.resume();
    expect((await collect(socket, 200)).map((data) => data[99_999])).toEqual([...Array(200).keys()]);
  },
);

test.each(['end', 'resetAndDestroy'])('a paused socket notices the peer’s %s()', async (method) => {
  const { socket, peer, closed } = await openRaw('server');
  socket.pause();
  peer.socket[method]();
  expect(await closed).toBe('1006');
});

test('bytes that are put back on the socket are read', async () => {
  const { socket, peer } = await openRaw('server');
  const message = once(socket, 'message');
  socket._socket.unshift(peer.encode(text('a')));
  expect(String((await message)[0])).toBe('a');
});

test('a send’s callback keeps its sender’s async context', async () => {
  const storage = new AsyncLocalStorage();
  const { socket } = await openRaw('server');
  const sendAs = (name) =>
    new Promise((resolve) => storage.run(name, () => socket.send('a', () => resolve(storage.getStore()))));
  expect(await Promise.all(['alice', 'bob'].map(sendAs))).toEqual(['alice', 'bob']);
});

test('a second Sender on the socket keeps its place', async () => {
  const { socket, peer } = await openRaw('server');
  const sender = new Sender(socket._socket);
  socket.send('1');
  sender.send('2', { fin: true });
  socket.send('3');
  socket.terminate();
  expect(await peer.rest()).toEqual(['text 1', 'text 2', 'text 3']);
});

test('a test double made from the prototype has no ready state', () => {
  expect(Object.create(WebSocket.prototype).readyState).toBeUndefined();
});

test('messages flow while node:timers and fs.writeSync are stubbed', async () => {
  const { exited } = runChild((WebSocket) => {
    const server = new WebSocket.Server({ host: '127.0.0.1', port: 0 }, () => {
      require('node:timers').setImmediate = require('node:fs').writeSync = () => {};
      const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`);
      client.on('open', () => client.send(0));
      client.on('message', (data) => (Number(data) < 10 ? client.send(Number(data) + 1) : process.exit(Number(data))));
    });
    server.on('connection', (socket) => socket.on('message', (data) => socket.send(data)));
  });
  expect((await exited).code).toBe(10);
});

test('messages flow under fake timers that were on before the import', async () => {
  vi.useFakeTimers();
  syncBuiltinESMExports();
  onTestFinished(() => {
    vi.useRealTimers();
    syncBuiltinESMExports();
  });
  vi.resetModules();
  const fresh = await import('../../src/index');
  const server = new fresh.WebSocketServer({ host: '127.0.0.1', port: 0, allowSynchronousEvents: false });
  await once(server, 'listening');
  const client = new fresh.WebSocket(`ws://127.0.0.1:${server.address().port}`);
  client.on('open', () => ['a', 'b', 'c'].map((data) => client.send(data)));
  const [socket] = await once(server, 'connection');
  expect((await collect(socket, 3)).join('')).toBe('abc');
  client.terminate();
  server.close();
});
