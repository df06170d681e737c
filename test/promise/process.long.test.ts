// What only a whole process shows: its memory, its timers, and how it exits.
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { runChild } from '../support/child';
import { certificate, LINKS, MiB } from './support';

/** What a child wrote as JSON, once it has exited by itself and without complaint. */
async function resultOf({ exited }) {
  const { code, stdout, stderr } = await exited;
  expect({ code, stderr }).toEqual({ code: 0, stderr: '' });
  return JSON.parse(stdout);
}

/** Runs `onServer` and `onClient` on the two ends of a connection, each in a process of its own. */
async function runEnds({ secure, perMessageDeflate }, onServer, onClient, flags) {
  const options = { perMessageDeflate, tls: secure && { ...certificate, ca: certificate.cert } };
  const server = runChild(
    `async ({ serve }, options) => {
      const service = await serve({ host: '127.0.0.1', port: 0, ...options }, async (conn) => {
        console.log(JSON.stringify(await (${onServer})(conn)));
        service.close();
      });
      process.send(service.address().port);
    }`,
    [options],
    flags,
  );
  const [port] = await once(server.child, 'message');
  const client = runChild(
    `async ({ dial }, url, options) => {
      const conn = await dial(url, options);
      console.log(JSON.stringify(await (${onClient})(conn)));
      await conn.close();
    }`,
    [`${secure ? 'wss' : 'ws'}://127.0.0.1:${port}`, options],
    flags,
  );
  return Promise.all([resultOf(server), resultOf(client)]);
}

/** A child's `maxRSS` starts at its parent's on Linux, so this samples. */
const withPeak = (work) => `async (conn) => {
  let peak = 0;
  const sample = () => { peak = Math.max(peak, process.memoryUsage.rss()); };
  const sampler = setInterval(sample, 2);
  const size = await (${work})(conn);
  clearInterval(sampler);
  sample();
  return { size, peak };
}`;

async function sendGiB(conn) {
  await conn.sendStream(new Array(16_384).fill(Buffer.alloc(65_536, 'framewire')));
  return conn.receiveJson();
}

async function receiveGiB(conn) {
  let size = 0;
  for await (const chunk of await conn.receiveStream()) size += chunk.length;
  await conn.sendJson(size);
  return size;
}

test.each([
  ['up', receiveGiB, sendGiB],
  ['down', sendGiB, receiveGiB],
])('a message of 1 GiB goes %s in under 100 MiB of memory', { timeout: 120_000 }, async (_, onServer, onClient) => {
  for (const { size, peak } of await runEnds({}, withPeak(onServer), withPeak(onClient))) {
    expect(size).toBe(1024 * MiB);
    expect(peak / MiB).toBeLessThan(100);
  }
});

describe.each(LINKS)('over $name', (link) => {
  test.each([16, 100_000])('a loop of sends of %i bytes lets timers run, in constant memory', async (size) => {
    const pump = `async (conn) => {
      const chunk = Buffer.alloc(${size}, 'framewire');
      const held = () => (gc(), gc(), process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers);
      const before = held();
      let ticks = 0;
      let sends = 0;
      const timer = setInterval(() => ticks++, 5);
      for (; ticks < 20 || sends < ${size > 16 ? 500 : 100_000}; sends++) await conn.send(chunk);
      clearInterval(timer);
      return { sends, growth: held() - before };
    }`;
    const count = async (conn) => {
      let messages = 0;
      for await (const _ of conn) messages++;
      return messages;
    };
    const [{ sends, growth }, received] = await runEnds(link, pump, count, ['--expose-gc']);
    expect(received).toBe(sends);
    expect(growth / MiB).toBeLessThan(5);
  });
});

test('what nobody awaited does not crash the process when the peer goes', async () => {
  const careless = async (conn) => {
    const fire = () => {
      conn.send(Buffer.alloc(20_000_000));
      conn.send('a', { signal: new AbortController().signal });
      conn.sendJson({});
      conn.sendFrame({ opcode: 9 });
      conn.flush();
      conn.sendStream({ [Symbol.asyncIterator]: () => ({ next: () => new Promise(() => {}) }) });
      conn.send('behind the stream');
      conn.flush();
      conn.ping();
      conn.toDuplex().write('a');
    };
    fire();
    const { code } = await conn.closed;
    fire();
    return code;
  };
  const vanish = async (conn) => {
    await conn.receiveStream();
    conn.terminate();
    return 'gone';
  };
  expect(await runEnds({}, careless, vanish)).toEqual([1006, 'gone']);
});

test("a source's own failure is not hidden from a program that does not await it", async () => {
  const careless = (conn) =>
    new Promise((resolve) => {
      process.on('unhandledRejection', (error) => resolve(error.name));
      conn.sendStream([5]);
    });
  const [heard] = await runEnds({}, careless, (conn) => conn.closed);
  expect(heard).toBe('TypeError');
});

test('connections share one timer, and nothing keeps the process alive after they close', async () => {
  async function main({ dial, serve }) {
    const timers = new Set();
    const hook = require('node:async_hooks');
    const init = (id, type) => type === 'Timeout' && timers.add(id);
    hook.createHook({ init, destroy: (id) => timers.delete(id) }).enable();
    const HOUR = 3_600_000;
    const options = { writeTimeout: HOUR, closeTimeout: HOUR };
    const service = await serve({ host: '127.0.0.1', port: 0, ...options }, (conn) => conn.closed);
    const url = `ws://127.0.0.1:${service.address().port}`;
    const clients = [];
    for (let i = 0; i < 50; i++) clients.push(await dial(url, { ...options, readTimeout: HOUR, timeout: HOUR }));
    await Promise.all(clients.map((client) => client.ping({ timeout: HOUR })));
    await new Promise((resolve) => setImmediate(() => setImmediate(resolve)));
    console.log(timers.size);
    for (const client of clients) client.receive().catch(() => {});
    await Promise.all(clients.slice(25).map((client) => client.close()));
    await service.close();
  }
  // The others are node:http's.
  expect(await resultOf(runChild(main))).toBeLessThan(5);
});
