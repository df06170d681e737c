import { getEventListeners, once } from 'node:events';
import net from 'node:net';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { dial } from '../../src';
import { failureOf, never, roundTrip, start, tcpServer } from '../server/support';
import { listen, rawServer, text } from '../support/peer';

const answering = (answer) => tcpServer((socket) => socket.once('data', () => answer(socket)));
const UNAUTHORIZED = 'HTTP/1.1 401 Unauthorized\r\nWWW-Authenticate: Bearer\r\n';

afterEach(() => vi.useRealTimers());

describe('a refusal', () => {
  const whole = `${UNAUTHORIZED}Content-Length: 7\r\n\r\nexpired`;

  test.each([
    ['keeps the connection', (socket) => socket.write(whole)],
    ['hangs up', (socket) => socket.end(whole)],
    ['resets', (socket) => socket.write(whole, () => socket.resetAndDestroy())],
    ['gives no length', (socket) => socket.end(`${UNAUTHORIZED}\r\nexpired`)],
    [
      'sends chunks',
      (socket) => socket.write(`${UNAUTHORIZED}Transfer-Encoding: chunked\r\n\r\n7\r\nexpired\r\n0\r\n\r\n`),
    ],
    ['hangs up in the body', (socket) => socket.end(`${UNAUTHORIZED}Content-Length: 99\r\n\r\nexpired`)],
    ['stalls in the body', (socket) => socket.write(`${UNAUTHORIZED}Content-Length: 99\r\n\r\nexpired`)],
    ['sends a 103 first', (socket) => socket.end(`HTTP/1.1 103 Early Hints\r\n\r\n${whole}`)],
  ])('has its status, headers and body when the server %s', async (_name, answer) => {
    const { url, closed } = await answering(answer);
    expect(await failureOf(dial(url))).toMatchObject({
      name: 'DialError',
      code: 'ERR_UNEXPECTED_STATUS',
      message: 'The server refused the connection with 401 Unauthorized',
      status: 401,
      headers: { 'www-authenticate': 'Bearer' },
      body: 'expired',
    });
    await closed;
  });

  test('is heard from a server that hangs up without reading the request', async () => {
    const server = net.createServer({ pauseOnConnect: true });
    const socket = net.connect(await listen(server), '127.0.0.1');
    const failure = failureOf(dial('ws://app.test', { socket }));
    const [accepted] = await once(server, 'connection');
    await expect.poll(() => socket.bytesWritten, { timeout: 20_000 }).toBeGreaterThan(0);
    accepted.write(whole, () => accepted.destroy());
    expect(await failure).toMatchObject({ status: 401, body: 'expired' });
  });

  test('keeps only the start of a long body', async () => {
    const { url, closed } = await answering((socket) => socket.write(`${UNAUTHORIZED}\r\n${'x'.repeat(1 << 20)}`));
    expect((await failureOf(dial(url))).body).toBe('x'.repeat(8192));
    await closed;
  });
});

describe('a response that is no handshake', () => {
  const SWITCHING = 'HTTP/1.1 101 Switching Protocols\r\n';

  test.each([
    ['nothing', '', 'ERR_NO_RESPONSE'],
    ['not HTTP', 'SSH-2.0\r\n', 'ERR_NO_RESPONSE'],
    ['an endless head', `${SWITCHING}X: ${'x'.repeat(100_000)}`, 'ERR_NO_RESPONSE'],
    ['a page', 'HTTP/1.1 200 OK\r\n\r\n', 'ERR_UNEXPECTED_STATUS'],
    ['a bare 101', `${SWITCHING}\r\n`, 'ERR_UPGRADE_HEADER'],
    ['a 101 with no Connection', `${SWITCHING}Upgrade: websocket\r\n\r\n`, 'ERR_CONNECTION_HEADER'],
    ['a 101 with no accept key', `${SWITCHING}Upgrade: websocket\r\nConnection: Upgrade\r\n\r\n`, 'ERR_ACCEPT_HEADER'],
  ])('is named: %s', async (_name, response, code) => {
    const { url, closed } = await answering((socket) => socket.end(response));
    expect(await failureOf(dial(url))).toMatchObject({ code });
    await closed;
  });

  test.each([
    ['Sec-WebSocket-Protocol: other', 'ERR_PROTOCOL_NOT_OFFERED'],
    ['Sec-WebSocket-Extensions: permessage-deflate', 'ERR_EXTENSION_NOT_OFFERED'],
  ])('is named: %s', async (header, code) => {
    const { url, accepted } = await rawServer({ headers: [header] });
    expect(await failureOf(dial(url, { protocols: 'a' }))).toMatchObject({ name: 'HandshakeError', code });
    await (await accepted).ended;
  });
});

test('a message that comes with the response is delivered', async () => {
  const { url } = await rawServer({ headers: ['X-Server: raw'], early: [text('first')] });
  const connection = await dial(url);
  expect([connection.headers['x-server'], await connection.receive()]).toEqual(['raw', 'first']);
});

describe('timeout and signal', () => {
  test.each(['ws', 'wss'])('the default timeout ends a silent %s: dial after 30 s', async (scheme) => {
    const { port, heard, closed } = await tcpServer();
    vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
    const failure = failureOf(dial(`${scheme}://127.0.0.1:${port}`));
    await heard;
    vi.advanceTimersByTime(30_000);
    expect(await failure).toMatchObject({
      name: 'TimeoutError',
      code: 'ERR_DIAL_TIMEOUT',
      message: `No connection to 127.0.0.1:${port} within 30000 ms`,
    });
    await closed;
  });

  test.each(['sign', 'resolve', 'socket'])('the timeout covers a %s that never answers', async (hook) => {
    expect(await failureOf(dial('ws://app.test', { [hook]: never, timeout: 5 }))).toMatchObject({
      code: 'ERR_DIAL_TIMEOUT',
    });
  });

  test.each(['ws', 'wss'])('an abort ends a %s: dial with its reason', async (scheme) => {
    const { port, heard, closed } = await tcpServer();
    const controller = new AbortController();
    const failure = failureOf(dial(`${scheme}://127.0.0.1:${port}`, { signal: controller.signal, timeout: 0 }));
    await heard;
    controller.abort('enough');
    expect(await failure).toBe('enough');
    await closed;
  });

  test('a signal that has aborted starts nothing', async () => {
    const socket = vi.fn();
    expect(await failureOf(dial('ws://app.test', { socket, signal: AbortSignal.abort('no') }))).toBe('no');
    expect(socket).not.toHaveBeenCalled();
  });

  test('the signal is let go once the connection is open', async () => {
    const controller = new AbortController();
    const connection = await dial((await start()).url, { signal: controller.signal });
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
    controller.abort();
    expect(await roundTrip(connection)).toBe('hello');
  });
});
