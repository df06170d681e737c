// The limits count bytes, so a queue of tiny frames must not take far more memory than its bytes.
import { describe, expect, test } from 'vitest';
import { APIS, inCappedProcess, MIB } from './capped';

/** Serves one peer that never reads, on a stream that lets each read be exactly as given. */
async function stalledPeer({ serve, WebSocketServer }, held, api, scenario) {
  const { Duplex } = require('node:stream');
  const { setImmediate: nextTurn } = require('node:timers/promises');
  const server = require('node:http').createServer();
  const stream = new Duplex({ read() {}, write() {} });
  const connection = await new Promise((resolve) => {
    if (api === 'ws') new WebSocketServer({ server }).on('connection', resolve);
    else serve({ server }, (accepted) => resolve(accepted) ?? accepted.closed);
    server.emit('connection', stream);
    stream.push('GET / HTTP/1.1\r\nHost: a\r\nUpgrade: websocket\r\nConnection: Upgrade\r\n');
    stream.push('Sec-WebSocket-Version: 13\r\nSec-WebSocket-Key: dGhlIHNhbXBsZSBub25jZQ==\r\n\r\n');
  });
  const pong = Buffer.concat([Buffer.of(0x8a, 0x80 | 125), Buffer.alloc(4 + 125)]);
  const pingAmongPongs = Buffer.concat([Buffer.of(0x89, 0x80, 0, 0, 0, 0), ...Array(64).fill(pong)]);
  const before = await held();
  for (let turn = 0; turn < (scenario === 'pings' ? 10_000 : 100_000); turn++) {
    if (scenario === 'pings') stream.push(pingAmongPongs);
    else connection.send('tick');
    await nextTurn();
  }
  return { growth: (await held()) - before, queued: connection.bufferedAmount };
}

describe.each(APIS)('on the %s API, for a peer that never reads', (api) => {
  test('pongs that are queued one at a time do not each pin a pool buffer', async () => {
    const { growth, queued } = await inCappedProcess(stalledPeer, api, 'pings');
    expect(queued).toBeGreaterThan(0);
    expect(growth).toBeLessThan(4 * MIB);
  });

  test('tiny messages that are sent one at a time take about what bufferedAmount says', async () => {
    const { growth, queued } = await inCappedProcess(stalledPeer, api, 'ticks');
    expect(queued).toBeGreaterThanOrEqual(600_000);
    expect(growth).toBeLessThan(4 * queued + 2 * MIB);
  });
});
