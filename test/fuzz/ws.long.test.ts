// The kit against ws, a real implementation that it did not grow up with.
import { once } from 'node:events';
import { createServer } from 'node:http';
import { createServer as createTlsServer } from 'node:https';
import { expect, onTestFinished, test } from 'vitest';
import WebSocket, { WebSocketServer } from 'ws';
import { check, fuzz } from '../../src/fuzz';
import { makeCertificate } from '../support/certificate';

function echo(socket) {
  socket.on('error', () => {});
  socket.on('message', (data, binary) => socket.send(data, { binary }));
}

const plainServer = () => createServer((_request, response) => response.writeHead(426).end());

async function listen(options, server = plainServer(), atEnd = onTestFinished) {
  new WebSocketServer({ server, ...options }).on('connection', echo);
  await once(server.listen(0, '127.0.0.1'), 'listening');
  atEnd(() => void server.close());
  return `127.0.0.1:${server.address().port}`;
}

const outcomes = (report) =>
  report.cases.filter(({ status }) => status !== 'passed').map((c) => `${c.status} ${c.name}`);

// One of these has to run into the timeout, so it cannot be made as long as elsewhere.
const OPTIONS = { echo: true, timeout: 4000 };
const MISSED_BY_WS = [
  'warned fail fast: a bad first fragment',
  'warned fail fast: a character that no byte can complete',
  'warned fail fast: a bad byte in a frame that is still arriving',
];

test.concurrent('a ws server passes, with warnings for two lax requests and a late UTF-8 failure', async ({
  onTestFinished,
}) => {
  const host = await listen({ perMessageDeflate: { threshold: 0 } }, plainServer(), onTestFinished);
  const report = await check(`ws://${host}`, OPTIONS);
  expect(report.ok).toBe(true);
  expect(outcomes(report)).toEqual(['warned handshake: HTTP/1.0', 'warned handshake: no Host', ...MISSED_BY_WS]);
  expect(report.cases.find(({ name }) => name.startsWith('fail fast')).findings).toEqual([
    {
      id: 'failed-late',
      level: 'advice',
      section: 'RFC 6455 §8.1',
      message: 'did not fail on text that is not UTF-8 until more had arrived',
    },
  ]);
});

test.concurrent('a ws client breaks no MUST, and is as late', async () => {
  expect(outcomes(await check({ client: (url) => echo(new WebSocket(url)) }, OPTIONS))).toEqual(MISSED_BY_WS);
});

test('ws survives fuzzing', async () => {
  const report = await fuzz(`ws://${await listen({ perMessageDeflate: true })}`, { ...OPTIONS, seed: 1, runs: 300 });
  expect(report.failure).toBeUndefined();
  expect(report).toMatchObject({ ok: true, runs: 300, skipped: 0 });
});

test.each([true, false])('skipUTF8Validation is flagged, with echo: %s', async (echo) => {
  const url = `ws://${await listen({ skipUTF8Validation: true })}`;
  const report = await check(url, { echo, only: 'surrogate' });
  expect(report).toMatchObject({ ok: false, counts: { passed: 0, failed: 7 } });
  const { failure } = await fuzz(url, { echo, seed: 1 });
  expect(failure.violation).toMatch(/^invalid-(utf8|close-reason)$/);
  expect(failure.frames).toHaveLength(1);
});

test('an HTTP server can be given its connections in memory', async () => {
  const server = createServer();
  new WebSocketServer({ server, path: '/chat', maxPayload: 5000 }).on('connection', echo);
  const target = (stream) => server.emit('connection', stream);
  const report = await check(target, { ...OPTIONS, path: '/chat', only: 'limit', maxPayload: 5000 });
  expect(report).toMatchObject({ ok: true, counts: { passed: 3 } });
  expect(await fuzz(target, { ...OPTIONS, path: '/chat', seed: 3, runs: 100 })).toMatchObject({ ok: true });
});

test('wss: takes tls and headers, and the report keeps no secret', async () => {
  const certificate = makeCertificate();
  const verifyClient = ({ req }) =>
    req.url === '/a?token=secret' &&
    req.headers.cookie === 'a=1' &&
    req.headers.authorization === `Basic ${btoa('me:se cret')}`;
  const host = await listen({ verifyClient }, createTlsServer(certificate));
  const url = `wss://me:se%20cret@${host}/a?token=secret`;
  const options = { ...OPTIONS, only: 'ping', tls: { ca: certificate.cert }, headers: { Cookie: 'a=1' } };

  expect(await check(url, options)).toMatchObject({ ok: true, target: `wss://${host}/a` });
  await expect(check(url, { ...options, headers: {} })).rejects.toThrow(/No WebSocket handshake .* 401/);
  await expect(check(url, { ...options, tls: {} })).rejects.toThrow(/Cannot connect .* self.signed/);
});
