// An ordinary ws server, on the built package, against Chromium's WebSocket.
import { createHash, randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import https from 'node:https';
import { createRequire } from 'node:module';
import { afterAll, beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { makeCertificate } from '../support/certificate';
import { launchChromium } from '../support/chromium';
import { listen } from '../support/peer';

const { WebSocketServer } = createRequire(import.meta.url)('framewire');

const SIZES = [0, 1, 125, 126, 65_535, 65_536, 5_000_000];
const digest = (bytes) => createHash('sha256').update(bytes).digest('hex');

let browser;
let context;

beforeAll(async () => {
  browser = await launchChromium();
  context = await browser.newContext({ ignoreHTTPSErrors: true });
});
afterAll(() => browser?.close());

/** Runs in the page. `next()` gives its socket's events in turn, and binary messages as digests. */
function connect(protocols) {
  const socket = new WebSocket(location.href.replace('http', 'ws'), protocols);
  socket.binaryType = 'arraybuffer';
  const hash = async (data) =>
    Array.from(new Uint8Array(await crypto.subtle.digest('SHA-256', data)), (byte) =>
      byte.toString(16).padStart(2, '0'),
    ).join('');
  const events = new ReadableStream({
    start(queue) {
      socket.onopen = () => queue.enqueue({ protocol: socket.protocol, extensions: socket.extensions });
      socket.onmessage = ({ data }) => queue.enqueue(typeof data === 'string' ? data : hash(data));
      socket.onclose = ({ code, reason, wasClean }) => queue.enqueue({ code, reason, wasClean });
    },
  }).getReader();
  Object.assign(window, { socket, hash, next: async () => (await events.read()).value });
}

describe.each([
  { transport: 'TCP', perMessageDeflate: false },
  { transport: 'TLS', perMessageDeflate: false },
  { transport: 'TCP', perMessageDeflate: true },
  { transport: 'TLS', perMessageDeflate: { clientMaxWindowBits: 9, serverNoContextTakeover: true, threshold: 0 } },
])('over $transport, with perMessageDeflate $perMessageDeflate', ({ transport, perMessageDeflate }) => {
  async function start(options = {}, protocols = []) {
    const isSecure = transport === 'TLS';
    const server = isSecure ? https.createServer(makeCertificate()) : http.createServer();
    server.on('request', (_request, response) => response.setHeader('Content-Type', 'text/html').end('<p>Test'));
    const wss = new WebSocketServer({ server, perMessageDeflate, ...options });
    const origin = `${isSecure ? 'https' : 'http'}://127.0.0.1:${await listen(server)}`;
    const page = await context.newPage();
    onTestFinished(() => page.close());
    await page.goto(origin);
    const connection = once(wss, 'connection');
    await page.evaluate(connect, protocols);
    const next = () => page.evaluate('next()');
    return { page, origin, next, opened: await next(), connection };
  }

  async function open(options) {
    const started = await start(options);
    const [socket, request] = await started.connection;
    return { ...started, socket, request };
  }

  test('the subprotocol and the compression are agreed', async () => {
    const handleProtocols = (offered) => [...offered].at(-1);
    const { opened, origin, connection } = await start({ handleProtocols }, ['chat.v1', 'chat.v2']);
    const [socket, request] = await connection;
    expect([opened.protocol, socket.protocol]).toEqual(['chat.v2', 'chat.v2']);
    expect(opened.extensions.split(';')[0]).toBe(perMessageDeflate ? 'permessage-deflate' : '');
    expect(request.headers.origin).toBe(origin);
  });

  test('text, and binary messages of every length form, go both ways', async () => {
    const { page, next, socket } = await open();
    for (const text of ['', 'héllo 🌍', '€'.repeat(300_000)]) {
      const message = once(socket, 'message');
      await page.evaluate((text) => socket.send(text), text);
      const [data, isBinary] = await message;
      expect([data.toString() === text, isBinary]).toEqual([true, false]);
      socket.send(text);
      expect((await next()) === text).toBe(true);
    }
    // Chromium cuts the largest into fragments.
    for (const size of SIZES) {
      const message = once(socket, 'message');
      const sent = await page.evaluate((size) => {
        const bytes = new Uint8Array(size).map((_, index) => (index * index) >>> 7);
        socket.send(bytes);
        return hash(bytes);
      }, size);
      const [data, isBinary] = await message;
      expect([digest(data), isBinary]).toEqual([sent, true]);
      socket.send(data);
      expect(await next()).toBe(sent);
    }
  });

  test('a burst keeps its order, and is smaller on the wire only if compressed', async () => {
    const { page, socket, request } = await open();
    const texts = Array.from({ length: 500 }, (_, index) => `${index} ${'again '.repeat(300)}`);
    socket.on('message', (data) => socket.send(data.toString()));
    const echoes = await page.evaluate((texts) => {
      for (const text of texts) socket.send(text);
      return Promise.all(texts.map(() => next()));
    }, texts);
    expect(echoes).toEqual(texts);
    const isSmall = (size) => size < texts.join('').length / 4;
    expect([request.socket.bytesRead, request.socket.bytesWritten].map(isSmall)).toEqual(
      Array(2).fill(Boolean(perMessageDeflate)),
    );
  });

  test('fragments are joined, cut inside a character and around a ping', async () => {
    const { next, socket } = await open();
    const text = Buffer.from('a🌍z');
    const pong = once(socket, 'pong');
    socket.send(text.subarray(0, 3), { binary: false, fin: false });
    socket.ping('between');
    socket.send('', { fin: false });
    socket.send(text.subarray(3));
    const parts = [randomBytes(70_000), randomBytes(1), randomBytes(200)];
    for (const part of parts) socket.send(part, { fin: part === parts.at(-1) });
    expect([await next(), await next()]).toEqual(['a🌍z', digest(Buffer.concat(parts))]);
    expect(String(await pong)).toBe('between');
  });

  test.each([
    ['the server closes', ({ socket }) => socket.close(4001, 'adiós'), 4001, 'adiós', true],
    ['the page closes', ({ page }) => page.evaluate("socket.close(3000, 'done')"), 3000, 'done', true],
    ['the page closes with no code', ({ page }) => page.evaluate('socket.close()'), 1005, '', true],
    ['the server terminates', ({ socket }) => socket.terminate(), 1006, '', false],
  ])('%s', async (_name, close, code, reason, wasClean) => {
    const opened = await open();
    const closed = once(opened.socket, 'close');
    await close(opened);
    expect(await opened.next()).toEqual({ code, reason, wasClean });
    expect((await closed).map(String)).toEqual([String(code), reason]);
  });

  test('leaving the page closes with 1001', async () => {
    const { page, socket } = await open();
    const closed = once(socket, 'close');
    await page.reload();
    expect((await closed)[0]).toBe(1001);
  });

  test('a message over maxPayload closes with 1009', async () => {
    const { page, next } = await open({ maxPayload: 100 });
    await page.evaluate("socket.send('a'.repeat(101))");
    expect(await next()).toMatchObject({ code: 1009 });
  });

  test('a refused handshake never opens', async () => {
    const { opened } = await start({ verifyClient: () => false });
    expect(opened).toEqual({ code: 1006, reason: '', wasClean: false });
  });
});
