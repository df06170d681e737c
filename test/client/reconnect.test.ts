import { getEventListeners } from 'node:events';
import http from 'node:http';
import { PassThrough } from 'node:stream';
import { expect, onTestFinished, test } from 'vitest';
import { reconnect, serve } from '../../src';
import { listen } from '../support/peer';

const QUICK = { minDelay: 1, maxDelay: 4 };

async function server(handler, options) {
  const service = await serve({ host: '127.0.0.1', port: 0, ...options }, handler);
  onTestFinished(() => service.close({ timeout: 0 }));
  return `ws://127.0.0.1:${service.address().port}/`;
}

const refusing = (status, headers) => server(() => {}, { authorize: () => ({ status, headers }) });

test('each attempt has a fresh URL, headers and signature', async () => {
  const seen = [];
  const authorize = ({ url, headers }) => seen.push(`${url} ${headers.token} ${headers.signed}`) > 2 || { status: 503 };
  const url = await server((conn) => conn.send('in'), { authorize });
  let count = 0;
  const options = {
    ...QUICK,
    headers: async () => ({ token: ++count }),
    sign: (request) => {
      request.headers.signed = String(++count);
    },
  };
  for await (const conn of reconnect(() => `${url}${++count}`, options)) {
    expect(await conn.receive()).toBe('in');
    break;
  }
  expect(seen).toEqual(['/1 2 3', '/4 5 6', '/7 8 9']);
});

test('a connection is closed when the loop moves on, ends or throws, and nothing is replayed', async () => {
  const lives = [];
  const url = await server((conn) => {
    const life = (async () => {
      const messages = [];
      for await (const message of conn) messages.push(message);
      return [...messages, (await conn.closed).code];
    })();
    lives.push(life);
    return life;
  });
  const all = [];
  for await (const conn of reconnect(url, QUICK)) {
    expect(all.map(({ state }) => state)).toEqual(all.map(() => 'closed'));
    conn.send(`${all.push(conn)}`);
    if (all.length === 2) break;
  }
  const throwing = async () => {
    for await (const _ of reconnect(url, QUICK)) throw new Error('from the body');
  };
  await expect(throwing()).rejects.toThrow('from the body');
  expect(await Promise.all(lives)).toEqual([['1', 1000], ['2', 1000], [1000]]);
});

test.each([401, 403])('%i is fatal, unless the hook says otherwise', async (status) => {
  const url = await refusing(status);
  await expect(reconnect(url, QUICK).next()).rejects.toMatchObject({ name: 'DialError', status });
  const calls = [];
  const shouldRetry = async (error, { failures, byDefault }) => calls.push([error.status, failures, byDefault]) < 2;
  await expect(reconnect(url, { ...QUICK, shouldRetry }).next()).rejects.toMatchObject({ status });
  expect(calls).toEqual([
    [status, 1, false],
    [status, 2, false],
  ]);
});

test('delays double up to maxDelay, each drawn from the upper half, until maxAttempts', async () => {
  const delays = [];
  const shouldRetry = (_error, { delay }) => void delays.push(delay);
  const loop = reconnect(await refusing(503), { minDelay: 1, maxDelay: 16, maxAttempts: 7, shouldRetry });
  await expect(loop.next()).rejects.toMatchObject({ status: 503 });
  expect(delays.map((delay) => 2 ** Math.floor(Math.log2(delay)))).toEqual([1, 2, 4, 8, 8, 8]);
  expect(new Set(delays).size).toBe(6);
});

test.each([
  ['go on growing if connections close at once', 60_000, 16],
  ['start afresh after a connection that lasted', 1e-6, 2],
])('delays %s', async (_name, stableAfter, least) => {
  let count = 0;
  const url = await server(() => {}, { authorize: () => ++count <= 4 || { status: 503 } });
  let next;
  const shouldRetry = (_error, { delay }) => {
    next = delay;
    return false;
  };
  const run = async () => {
    for await (const conn of reconnect(url, { minDelay: 1, stableAfter, shouldRetry })) await conn.closed;
  };
  await expect(run()).rejects.toMatchObject({ status: 503 });
  expect(2 ** Math.floor(Math.log2(next))).toBe(least);
});

test.each([
  ['120', 120_000],
  ['Sun, 06 Nov 1994 08:50:37 GMT', 60_000],
  ['Sunday, 06-Nov-94 08:50:37 GMT', 60_000],
  ['Sun Nov  6 08:50:37 1994', 60_000],
  ['Sun, 06 Nov 1994 08:00:00 GMT', 0],
  ['2050.5', 0],
  ['soon', 0],
  ['9'.repeat(30), 2 ** 31 - 2],
])('Retry-After: %s adds %i ms', async (value, added) => {
  const url = await refusing(429, { 'Retry-After': value, Date: 'Sun, 06 Nov 1994 08:49:37 GMT' });
  let next;
  const shouldRetry = (_error, { delay }) => {
    next = delay;
    return false;
  };
  await expect(reconnect(url, { minDelay: 1, shouldRetry }).next()).rejects.toMatchObject({ status: 429 });
  expect(Math.floor(next)).toBe(added + 1);
});

test('a dial that times out is tried again', async () => {
  const port = await listen(http.createServer().on('upgrade', (_request, socket) => socket.on('error', () => {})));
  const codes = [];
  const shouldRetry = ({ code }) => void codes.push(code);
  const loop = reconnect(`ws://127.0.0.1:${port}`, { ...QUICK, timeout: 5, maxAttempts: 3, shouldRetry });
  await expect(loop.next()).rejects.toMatchObject({ code: 'ERR_DIAL_TIMEOUT' });
  expect(codes).toEqual(['ERR_DIAL_TIMEOUT', 'ERR_DIAL_TIMEOUT']);
});

test('an abort closes the open connection with 1001, and the loop throws its reason', async () => {
  const controller = new AbortController();
  const url = await server((conn) => conn.closed);
  let closed;
  const run = async () => {
    for await (const conn of reconnect(url, { signal: controller.signal })) {
      closed = conn.closed;
      controller.abort(new Error('enough'));
      for await (const _ of conn);
    }
  };
  await expect(run()).rejects.toThrow('enough');
  expect(await closed).toEqual({ code: 1001, reason: '', clean: true });
  await expect(reconnect(url, { signal: controller.signal }).next()).rejects.toThrow('enough');
});

test.each(['a delay', 'a hook'])('an abort or a return ends the wait for %s', async (what) => {
  const url = await refusing(503);
  for (const way of ['abort', 'return']) {
    const controller = new AbortController();
    const stop = () => (way === 'abort' ? controller.abort('enough') : loop.return());
    const shouldRetry = () => {
      setImmediate(stop);
      return what === 'a hook' ? new Promise(() => {}) : true;
    };
    const loop = reconnect(url, { minDelay: 1e6, shouldRetry, signal: controller.signal });
    expect(await loop.next().catch((reason) => reason)).toEqual(way === 'abort' ? 'enough' : { done: true });
    expect(getEventListeners(controller.signal, 'abort')).toEqual([]);
  }
});

test("the program's own mistakes are thrown, not tried again", async () => {
  await expect(reconnect('nonsense').next()).rejects.toThrow(SyntaxError);
  const headers = () => Promise.reject(new Error('no token'));
  await expect(reconnect('ws://127.0.0.1:1', { headers }).next()).rejects.toThrow('no token');
  expect(() => reconnect('ws://127.0.0.1:1', { minDelay: 0 })).toThrow(/minDelay must be a number above 0/);
  expect(() => reconnect('ws://127.0.0.1:1', { minDelay: 9, maxDelay: 3 })).toThrow(/less than minDelay/);
  expect(() => reconnect('ws://127.0.0.1:1', { socket: new PassThrough() })).toThrow(/only once/);
});
