import { once } from 'node:events';
import { readFileSync } from 'node:fs';
import http from 'node:http';
import { build } from 'rolldown';
import { afterAll, beforeAll, expect, onTestFinished, test } from 'vitest';
import { serve } from '../../src';
import { responseHeaders } from '../../src/handshake';
import { headerLines } from '../../src/handshake/headers';
import { launchChromium } from '../support/chromium';
import { listen, rawServer, text } from '../support/peer';

let browser;
let page;
let site;
const pageErrors = [];

beforeAll(async () => {
  const output = { format: 'iife', name: 'framewire', minify: true };
  const bundle = await build({ input: 'dist/browser.mjs', platform: 'browser', write: false, output });
  site = http.createServer((request, response) => {
    const isScript = request.url === '/bundle.js';
    response.setHeader('Content-Type', isScript ? 'text/javascript' : 'text/html');
    response.end(isScript ? bundle.output[0].code : '<script src="/bundle.js"></script>');
  });
  await once(site.listen(0, '127.0.0.1'), 'listening');
  browser = await launchChromium();
  page = await browser.newPage();
  page.on('pageerror', (error) => pageErrors.push(error));
  await page.goto(`http://127.0.0.1:${site.address().port}/`);
  await page.evaluate(() => {
    /** What can be told of an error outside the page. */
    window.brief = (error) => [error.name, error.code, error.cause?.code].filter(Boolean).join(' ');
  });
});

afterAll(async () => {
  await browser?.close();
  site.close();
  // Such as a rejection that nobody handled.
  expect(pageErrors).toEqual([]);
});

/** Serves /ws on the page's own origin. Gives how each connection has closed. */
async function server(handler, options) {
  const closes = [];
  const service = await serve({ server: site, path: '/ws', ...options }, (conn) => {
    closes.push(conn.closed);
    return handler(conn);
  });
  onTestFinished(() => service.close({ timeout: 0 }));
  return async () => (await Promise.all(closes)).map(({ code, reason }) => `${code} ${reason}`.trim());
}

async function echo(conn) {
  for await (const message of conn) await conn.send(message);
}

test('text, binary and JSON go there and back', async () => {
  const closes = await server(echo, { protocols: 'b', perMessageDeflate: true });
  const result = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws', { protocols: ['a', 'b'] });
    const bytes = Uint8Array.of(0, 1, 255, 3);
    conn.send('é😀');
    conn.send(new DataView(bytes.buffer, 1, 2));
    bytes.fill(7);
    await conn.sendJson({ a: [1] });
    await conn.flush();
    const [first, second, third] = await Promise.all([conn.receive(), conn.receive(), conn.receiveJson()]);
    const refused = await conn.send({}).catch(brief);
    const closing = conn.close(4000, 'bye');
    const states = [conn.state, await closing, conn.state];
    conn.send('nobody awaits this');
    const late = [await conn.send('x').catch(brief), await conn.receive().catch(brief)];
    const messages = [first, second.constructor.name, [...second], third];
    return { protocol: conn.protocol, extensions: conn.extensions, messages, refused, states, late };
  });
  expect(result).toEqual({
    protocol: 'b',
    extensions: expect.stringContaining('permessage-deflate'),
    messages: ['é😀', 'Uint8Array', [1, 255], { a: [1] }],
    refused: 'TypeError',
    states: ['closing', { code: 4000, reason: 'bye', clean: true }, 'closed'],
    late: ['ConnectionClosedError 4000', 'ConnectionClosedError 4000'],
  });
  expect(await closes()).toEqual(['4000 bye']);
});

test('close() sends what a browser allows', async () => {
  const closes = await server(echo);
  await page.evaluate(async () => {
    for (const args of [[], [1008, 'é'.repeat(100)], [1005, 'unsent'], [99]]) {
      await (await framewire.dial('/ws')).close(...args);
    }
  });
  expect(await closes()).toEqual(['1000', `4008 ${'é'.repeat(61)}`, '1005', '4011']);
});

test.each([
  [1000, 'end'],
  [1001, 'end'],
  [1011, 'ConnectionClosedError 1011'],
  [1006, 'ConnectionClosedError 1006'],
])('after %i a loop reads what was queued, and then: %s', async (code, end) => {
  await server(async (conn) => {
    for (const message of ['a', '', 'b']) conn.send(message);
    await conn.ping();
    if (code === 1006) conn.terminate();
    else await conn.close(code);
  });
  const seen = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws');
    await conn.closed;
    const seen = [];
    try {
      for await (const message of conn) seen.push(message);
      return [...seen, 'end'];
    } catch (error) {
      return [...seen, brief(error)];
    }
  });
  expect(seen).toEqual(['a', '', 'b', end]);
});

test('a read that is aborted or times out loses no message', async () => {
  await server(echo);
  const result = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws', { readTimeout: 20 });
    const controller = new AbortController();
    const aborted = conn.receive({ signal: controller.signal }).catch(String);
    controller.abort('enough');
    const errors = [await aborted, await conn.receive().catch(brief)];
    conn.send('kept');
    const read = () => conn.receive().catch(read);
    return [...errors, await read()];
  });
  expect(result).toEqual(['enough', 'TimeoutError ERR_READ_TIMEOUT', 'kept']);
});

test('a queue that nobody reads fails the connection, and keeps what it had', async () => {
  const closes = await server((conn) => {
    for (let index = 0; index < 100; index++) conn.send(Buffer.alloc(10_000, index));
    return conn.closed;
  });
  const result = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws', { maxUnreadAmount: 35_000 });
    await conn.closed;
    const seen = [];
    try {
      for await (const message of conn) seen.push(message[0]);
    } catch (error) {
      seen.push(brief(error));
    }
    return seen;
  });
  expect(result).toEqual([0, 1, 2, 'ConnectionClosedError 4008 ERR_MAX_UNREAD_AMOUNT']);
  expect(await closes()).toEqual(['4008']);
});

test('a message that is not JSON fails the connection', async () => {
  const closes = await server((conn) => conn.send('{').then(() => conn.closed));
  const error = await page.evaluate(async () => (await framewire.dial('/ws')).receiveJson().catch(brief));
  expect([error, await closes()]).toEqual(['ConnectionClosedError 4007 ERR_INVALID_JSON', ['4007']]);
});

test('sends that are awaited keep the queue short, and all arrive', async () => {
  await server(async (conn) => {
    let size = 0;
    for (let count = 0; count < 64; count++) size += (await conn.receive()).length;
    await conn.sendJson(size);
  });
  const { most, size } = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws', { maxBufferedAmount: 1 << 20 });
    let most = 0;
    for (let count = 0; count < 64; count++) {
      await conn.send(new Uint8Array(1 << 18));
      most = Math.max(most, conn.bufferedAmount);
    }
    return { most, size: await conn.receiveJson() };
  });
  expect(most).toBeLessThan(1 << 20);
  expect(size).toBe(16 << 20);
});

test('with a stalled peer, sends that are not awaited meet the limit, and the close times out', async () => {
  const { url, accepted } = await rawServer({ early: [text('stalled')] });
  accepted.then(({ socket }) => socket.pause());
  const result = await page.evaluate(async (url) => {
    const conn = await framewire.dial(url, { maxBufferedAmount: 24 << 20, closeTimeout: 50 });
    const sends = Array.from({ length: 4 }, () => conn.send(new Uint8Array(10 << 20)).catch(brief));
    return [await Promise.all(sends), await conn.closed, conn.state];
  }, url);
  const failure = expect.stringMatching(/^ConnectionClosedError \d+ ERR_MAX_BUFFERED_AMOUNT$/);
  expect(result).toEqual([Array(4).fill(failure), { code: 1006, reason: '', clean: false }, 'closed']);
});

test('web streams carry bytes both ways, and ending one closes the connection', async () => {
  const closes = await server(async (conn) => {
    await conn.send('é');
    await conn.send('');
    await echo(conn);
  });
  const result = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws');
    const { readable, writable } = conn.toStreams();
    const sent = '0123456789'.repeat(300_000);
    const sending = new Blob([sent]).stream().pipeTo(writable, { preventClose: true });
    let received = '';
    for await (const chunk of readable.pipeThrough(new TextDecoderStream())) {
      received += chunk;
      if (received.length > sent.length) await sending.then(() => writable.close());
    }
    await (await framewire.dial('/ws')).toStreams().readable.cancel();
    await (await framewire.dial('/ws')).toStreams().writable.abort(new Error('failed'));
    return received === `é${sent}`;
  });
  expect([result, await closes()]).toEqual([true, ['1000', '1000', '4011']]);
});

test('a stream that is cut off errors, and does not just end', async () => {
  await server((conn) => conn.terminate());
  const error = await page.evaluate(async () => {
    const { readable } = (await framewire.dial('/ws')).toStreams();
    return readable.getReader().read().catch(brief);
  });
  expect(error).toBe('ConnectionClosedError 1006');
});

test('a dial tells a refusal, a timeout, an abort and a bad URL apart', async () => {
  await server(echo, { authorize: () => false });
  const silent = await listen(http.createServer().on('upgrade', (_request, socket) => socket.on('error', () => {})));
  const errors = await page.evaluate(async (silent) => {
    const controller = new AbortController();
    const aborted = framewire.dial(silent, { signal: controller.signal }).catch(String);
    controller.abort('enough');
    return [
      await aborted,
      await framewire.dial('/ws').catch(brief),
      await framewire.dial(silent, { timeout: 20 }).catch(brief),
      await framewire.dial('ws://').catch(brief),
    ];
  }, `ws://127.0.0.1:${silent}/`);
  expect(errors).toEqual(['enough', 'DialError ERR_CONNECT', 'TimeoutError ERR_DIAL_TIMEOUT', 'SyntaxError']);
});

test('reconnect gets past a refusal and a broken connection, with a fresh URL each time', async () => {
  const handler = async (conn) => {
    await conn.send(conn.url);
    await conn.ping();
    if (conn.url.endsWith('2')) conn.terminate();
    await conn.closed;
  };
  const closes = await server(handler, { authorize: ({ url }) => !url.endsWith('1') });
  const log = await page.evaluate(async () => {
    const log = [];
    const controller = new AbortController();
    const options = { minDelay: 1, signal: controller.signal, shouldRetry: (error) => void log.push(brief(error)) };
    let count = 0;
    try {
      for await (const conn of framewire.reconnect(() => `/ws?${++count}`, options)) {
        log.push(await conn.receive());
        if (count === 2) await conn.closed;
        if (count === 4) controller.abort('enough');
      }
    } catch (reason) {
      log.push(reason);
    }
    return log;
  });
  expect(log).toEqual(['DialError ERR_CONNECT', '/ws?2', '/ws?3', '/ws?4', 'enough']);
  expect(await closes()).toEqual(['1006', '1000', '4001']);
});

test('json() ends as the loop over messages does, and error tells of a message that is not JSON', async () => {
  const closes = await server(async (conn) => {
    await conn.sendJson({ a: 1 });
    await conn.send(Buffer.from('null'));
    if (conn.url.endsWith('bad')) await conn.send('{').then(() => conn.closed);
  });
  const logs = await page.evaluate(async () => {
    const read = async (url) => {
      const conn = await framewire.dial(url);
      const log = [];
      try {
        for await (const value of conn.json()) log.push(value);
      } catch (error) {
        log.push(brief(error));
      }
      return [log, conn.error?.code];
    };
    return [await read('/ws'), await read('/ws?bad')];
  });
  expect(logs).toEqual([
    [[{ a: 1 }, null], undefined],
    [[{ a: 1 }, null, 'ConnectionClosedError 4007 ERR_INVALID_JSON'], 'ERR_INVALID_JSON'],
  ]);
  expect(await closes()).toEqual(['1000', '4007']);
});

test('terminate() ends the connection at once, also for a reader that waits', async () => {
  const closes = await server(echo);
  const result = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws');
    const reading = conn.receive().catch(brief);
    conn.terminate();
    return [conn.state, await conn.closed, await reading];
  });
  expect(result).toEqual(['closed', { code: 1006, reason: '', clean: false }, 'ConnectionClosedError 1006']);
  expect(await closes()).toEqual(['4006']);
});

test("the manual's recipe outlasts a failed ticket, and leaves a dead server without waiting for its close", async () => {
  const manual = readFileSync('docs/browser.md', 'utf8');
  const recipe = /^## Reconnecting.*?^```js\n(.*?)^```/ms.exec(manual)[1];
  const script = recipe.replace('framewire/browser', '/framewire.mjs').replace(/readTimeout: \w+/, 'readTimeout: 200');
  let tickets = 0;
  const dead = http.createServer((request, response) => {
    if (request.url === '/ticket') return ++tickets === 1 ? response.writeHead(503).end() : response.end(`t${tickets}`);
    const isScript = request.url === '/framewire.mjs';
    response.setHeader('Content-Type', isScript ? 'text/javascript' : 'text/html');
    response.end(isScript ? readFileSync('dist/browser.mjs') : `<script type="module">${script}</script>`);
  });
  // It accepts, and then answers nothing, not even a close frame.
  const urls = [];
  const sockets = [];
  const second = new Promise((resolve) => {
    dead.on('upgrade', ({ url, headers }, socket) => {
      const lines = headerLines(responseHeaders(headers['sec-websocket-key']));
      socket.on('error', () => {}).write(['HTTP/1.1 101 Switching Protocols', ...lines, '\r\n'].join('\r\n'));
      sockets.push(socket.resume());
      if (urls.push(url) === 2) resolve();
    });
  });
  const tab = await browser.newPage();
  onTestFinished(() => tab.close());
  tab.on('pageerror', (error) => pageErrors.push(error));
  await tab.goto(`http://127.0.0.1:${await listen(dead)}/`);
  await second;
  expect(urls).toEqual(['/feed?ticket=t2', '/feed?ticket=t3']);
  // Chromium gives a socket up 20 s after an unanswered close, so the page did not wait for that.
  expect(sockets[0].readableEnded || sockets[0].destroyed).toBe(false);
});

test('a loop that is left while it waits leaves the next message to another reader', async () => {
  await server(echo);
  const result = await page.evaluate(async () => {
    const conn = await framewire.dial('/ws');
    const loops = [conn[Symbol.asyncIterator](), conn.json()];
    const waits = loops.map((loop) => loop.next());
    await Promise.all(loops.map((loop) => loop.return()));
    await conn.send('1');
    return [(await Promise.all(waits)).map(({ done }) => done), await conn.receive()];
  });
  expect(result).toEqual([[true, true], '1']);
});
