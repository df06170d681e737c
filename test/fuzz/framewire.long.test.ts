// framewire passes everything and misses no SHOULD: as server and client, on both APIs, compressed or not.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { describe, expect, onTestFinished, test } from 'vitest';
import { dial, serve, WebSocket, WebSocketServer } from '../../src';
import { check, formatText, fuzz } from '../../src/fuzz';

const MAX_PAYLOAD = 5 * 2 ** 20;
const OPTIONS = { echo: true, strict: true, timeout: 10_000 };

function echoEvents(socket) {
  socket.on('error', () => {});
  socket.on('message', (data, binary) => socket.send(data, { binary }));
}

async function echoPromises(connection) {
  for await (const message of connection) await connection.send(message);
}

const APIS = {
  ws: {
    attach: (server, options) => new WebSocketServer({ server, ...options }).on('connection', echoEvents),
    connect: (url, options) => echoEvents(new WebSocket(url, options)),
  },
  promise: {
    attach: (server, options) => serve({ server, ...options }, echoPromises),
    connect: async (url, options) => echoPromises(await dial(url, options)),
  },
};

describe.each([
  ['ws', false],
  ['ws', true],
  ['promise', false],
  ['promise', true],
])('the %s API, with perMessageDeflate: %s', (api, perMessageDeflate) => {
  const options = { perMessageDeflate, maxPayload: MAX_PAYLOAD };

  async function listen() {
    const server = createServer((_request, response) => response.writeHead(426).end());
    await APIS[api].attach(server, options);
    await once(server.listen(0, '127.0.0.1'), 'listening');
    onTestFinished(() => void server.close());
    return { server, url: `ws://127.0.0.1:${server.address().port}` };
  }

  async function expectToConform(target) {
    const report = await check(target, { ...OPTIONS, maxPayload: MAX_PAYLOAD });
    // The ws API accepts the lax requests that ws accepts.
    const findings = report.cases.flatMap((result) => result.findings);
    expect(
      findings.filter(({ level }) => api !== 'ws' || level !== 'tolerated'),
      formatText(report),
    ).toEqual([]);
    const skipped = report.cases.filter(({ status }) => status === 'skipped').map(({ name }) => name);
    expect(skipped.filter((name) => perMessageDeflate || !name.startsWith('compression:'))).toEqual([]);
  }

  test('conforms as a server', async () => {
    await expectToConform((await listen()).url);
  });

  test('conforms as a client', async () => {
    await expectToConform({ client: (url) => APIS[api].connect(url, options) });
  });

  test('survives fuzzing, over TCP and in memory', async () => {
    const { server, url } = await listen();
    for (const [seed, target] of [url, (stream) => server.emit('connection', stream)].entries()) {
      const report = await fuzz(target, { ...OPTIONS, seed, runs: 200 });
      expect(report, formatText(report)).toMatchObject({ ok: true, skipped: 0 });
    }
  });
});
