// Connections that come and go leave nothing on the heap.
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';
import { inCappedProcess } from './capped';

/** Server and client in one process, on a Unix socket, which uses up no ports. They end in each of four ways. */
async function churn({ dial, serve, WebSocket, WebSocketServer }, held, api, path, cycles) {
  const { once } = require('node:events');
  const server = require('node:http').createServer();
  const optionsFor = (index) => ({ perMessageDeflate: index % 3 === 0, heartbeat: true });
  const createConnection = () => require('node:net').connect(path);
  let served = 0;
  if (api === 'ws') {
    new WebSocketServer({ server, ...optionsFor(0) }).on('connection', (socket) => {
      socket.on('close', () => served++).send('hello');
      socket.on('message', (how) => socket[how]());
    });
  } else {
    await serve({ server, ...optionsFor(0) }, async (connection) => {
      connection.closed.then(() => served++);
      await connection.send('hello');
      for await (const how of connection) connection[how]();
    });
  }
  await once(server.listen(path), 'listening');

  async function cycle(index) {
    const options = optionsFor(index);
    const client =
      api === 'ws'
        ? new WebSocket('ws://127.0.0.1', { ...options, createConnection })
        : await dial('ws://127.0.0.1', { ...options, socket: createConnection });
    await (api === 'ws' ? once(client, 'message') : client.receive());
    const how = index & 1 ? 'close' : 'terminate';
    if (index & 2) client.send(how);
    else client[how]();
    await (api === 'ws' ? once(client, 'close') : client.closed);
  }
  let started = 0;
  async function heldAfter(count) {
    const worker = async () => {
      while (started < count) await cycle(started++);
    };
    await Promise.all(Array.from({ length: 20 }, worker));
    while (served < count) await new Promise(setImmediate);
    return held();
  }
  const warm = await heldAfter(1000);
  return (await heldAfter(1000 + cycles)) - warm;
}

export async function expectFlatHeap(api, cycles) {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const growth = await inCappedProcess(churn, api, join(folder, 'socket'), cycles);
  // Compiled code and shared pools take some of this, at any count. A connection that leaks takes kilobytes.
  expect(growth).toBeLessThan(2 * 2 ** 20);
  return growth;
}
