import { execFile, fork, spawn } from 'node:child_process';
import { once } from 'node:events';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { promisify } from 'node:util';
import { Cluster, Redis } from 'ioredis';
import { createClient, createCluster } from 'redis';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial, Hub } from '../../src';
import { redisBackplane } from '../../src/hub/redis';
import { noise, room, take } from '../hub/support';
import { findProgram } from '../support/chromium';
import { hex } from '../support/peer';

const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 10 });
const run = promisify(execFile);

async function startRedis() {
  const probe = net.createServer();
  await once(probe.listen(0, '127.0.0.1'), 'listening');
  const { port } = probe.address();
  await once(probe.close(), 'close');
  let child;
  const redis = {
    url: `redis://127.0.0.1:${port}`,
    async start() {
      const flags = ['--port', port, '--bind', '127.0.0.1', '--save', '', '--appendonly', 'no'];
      child = spawn(findProgram('redis-server'), flags, { cwd: tmpdir(), stdio: ['ignore', 'pipe', 'inherit'] });
      let log = '';
      await new Promise((resolve, reject) => {
        child.on('exit', () => reject(new Error(`redis-server ended:\n${log}`)));
        child.stdout.on('data', (chunk) => {
          log += chunk;
          if (log.includes('Ready to accept')) resolve();
        });
      });
    },
    signal: (name) => child.kill(name),
    kill: async () => child.kill('SIGKILL') && (await once(child, 'exit')),
    async command(...words) {
      const admin = new Redis(redis.url);
      return admin.call(...words).finally(() => admin.disconnect());
    },
  };
  onTestFinished(() => void child.kill('SIGKILL'));
  await redis.start();
  return redis;
}

const CLIENTS = {
  redis: (url) => createClient({ url }),
  'redis with RESP2': (url) => createClient({ url, RESP: 2 }),
  ioredis: (url) => new Redis(url, { lazyConnect: true, keyPrefix: 'keys:' }),
};

describe.each(Object.keys(CLIENTS))('with %s', (library) => {
  /** A hub with one client, which is subscribed to 'x'. */
  async function member(url, options) {
    const errors = [];
    const backplane = redisBackplane(CLIENTS[library](url), { onError: (error) => errors.push(error), ...options });
    onTestFinished(() => backplane.close());
    const hub = new Hub({ backplane });
    const { conn, client } = await (await room()).dialed();
    hub.subscribe(conn, 'x');
    await backplane.ready();
    const reported = (text) => eventually(() => expect(errors.join('\n')).toContain(text));
    return { hub, backplane, conn, client, errors, reported };
  }

  test('text and every byte cross unchanged, once, and not to another prefix', async () => {
    const { url } = await startRedis();
    const [a, b, other] = [await member(url), await member(url), await member(url, { prefix: 'other:' })];
    const messages = ['', Buffer.alloc(0), 'é😀\r\n', noise(4096), 'end'];
    const large = noise(2 << 20);
    for (const message of [large, ...messages]) a.hub.publish('x', message);
    for (const { client } of [a, b]) {
      expect(large.equals(await client.receive())).toBe(true);
      expect(await take(client, messages.length)).toEqual(messages);
    }
    b.hub.publish('x', 'reply', { except: b.conn });
    other.hub.publish('x', 'own');
    expect([await a.client.receive(), await other.client.receive()]).toEqual(['reply', 'own']);
    expect([...a.errors, ...b.errors]).toEqual([]);
  });

  test('Redis has just the topics with local subscribers, through any coming and going', async () => {
    const redis = await startRedis();
    const { hub, backplane, conn } = await member(redis.url);
    const channels = async () => (await redis.command('PUBSUB', 'CHANNELS')).sort();
    for (let index = 0; index < 2500; index++) hub.subscribe(conn, `t${index}`);
    await backplane.ready();
    expect(await channels()).toHaveLength(2501);
    for (let index = 0; index < 2500; index++) hub.unsubscribe(conn, `t${index}`);
    for (const topic of ['t0', 'é *']) hub.subscribe(conn, topic);
    await backplane.ready();
    expect(await channels()).toEqual(['framewire:t0', 'framewire:x', 'framewire:é *']);
    await conn.close();
    await backplane.ready();
    expect(await channels()).toEqual([]);
  });

  test('foreign, malformed and repeated messages are reported, and reach nobody', async () => {
    const redis = await startRedis();
    const { client, errors, backplane } = await member(redis.url);
    const from = '0123456789abcdef';
    const good = (sequence) => `4657 01 01 ${from} 00000000000${sequence} 3${sequence}`;
    const bad = ['6869', '', '4657 02', `4657 01 01 ${from} 000000000001 ff`];
    for (const bytes of [...bad, good(3), good(3), good(2), good(4)]) {
      await redis.command('PUBLISH', 'framewire:x', hex(bytes));
    }
    expect(await take(client, 2)).toEqual(['3', '4']);
    await backplane.close();
    expect(new Set(errors.map(({ code }) => code))).toEqual(new Set(['ERR_BACKPLANE_MESSAGE']));
    expect(errors.reduce((sum, { count }) => sum + count, 0)).toBe(6);
  });

  test('a channel that an ACL forbids is reported, and harms no other', async () => {
    const redis = await startRedis();
    await redis.command('ACL', 'SETUSER', 'app', 'on', '>secret', '+@all', '&framewire:x');
    const [a, b] = [await member(redis.url), await member(redis.url.replace('//', '//app:secret@'))];
    b.hub.subscribe(b.conn, 'forbidden');
    b.hub.publish('forbidden too', 'no');
    await b.reported('refused a subscription: NOPERM');
    await b.reported('other hubs: NOPERM');
    a.hub.publish('x', 'yes');
    expect(await b.client.receive()).toBe('yes');
  });

  test('while Redis stalls the queue is bounded, and local delivery goes on', async () => {
    const redis = await startRedis();
    const { hub, backplane, client, reported } = await member(redis.url, { maxBufferedAmount: 100_000 });
    redis.signal('SIGSTOP');
    for (let index = 0; index < 2000; index++) hub.publish('x', `${index}`);
    expect(backplane.bufferedAmount).toBeGreaterThan(90_000);
    expect(backplane.bufferedAmount).toBeLessThanOrEqual(100_000);
    expect((await take(client, 2000)).at(-1)).toBe('1999');
    await reported('would pass maxBufferedAmount');
    redis.signal('SIGCONT');
    await eventually(() => expect(backplane.bufferedAmount).toBe(0));
  });

  test('a silent Redis is given up, and taken up again with the topics of that time', async () => {
    const redis = await startRedis();
    const [a, b] = [await member(redis.url), await member(redis.url, { timeout: 500 })];
    redis.signal('SIGSTOP');
    b.hub.publish('nobody', 'unconfirmed');
    await b.reported('cannot be reached: It gave no answer within 500 ms');
    await b.reported('other hubs: It gave no answer');
    expect(b.backplane.bufferedAmount).toBe(0);
    b.hub.subscribe(b.conn, 'y');
    redis.signal('SIGCONT');
    await b.backplane.ready();
    a.hub.publish('y', 'back');
    expect(await b.client.receive()).toBe('back');
  });

  test('what is published before the connection is up, or just before close, gets there', async () => {
    const { url } = await startRedis();
    const { client } = await member(url);
    const errors = [];
    const backplane = redisBackplane(CLIENTS[library](url), { onError: ({ message }) => errors.push(message) });
    const hub = new Hub({ backplane });
    hub.publish('x', 'early');
    await backplane.close();
    expect(await client.receive()).toBe('early');
    hub.publish('x', 'late');
    await expect(backplane.ready()).rejects.toThrow('The backplane is closed');
    await eventually(() => expect(errors).toEqual([expect.stringContaining('The backplane is closed')]));
  });

  test('a hub may start before Redis does', async () => {
    const redis = await startRedis();
    await redis.kill();
    let onError;
    const failure = new Promise((resolve) => {
      onError = resolve;
    });
    const backplane = redisBackplane(CLIENTS[library](redis.url), { onError });
    onTestFinished(() => backplane.close());
    expect(await failure).toMatchObject({ code: 'ERR_BACKPLANE_UNAVAILABLE', cause: { code: 'ECONNREFUSED' } });
    await expect(backplane.ready({ signal: AbortSignal.timeout(1) })).rejects.toMatchObject({ name: 'TimeoutError' });
    await redis.start();
    await backplane.ready();
  });
});

test.each(['up', 'stalled', 'away'])('close() lets the process end when Redis is %s', async (state) => {
  const redis = await startRedis();
  if (state === 'stalled') redis.signal('SIGSTOP');
  if (state === 'away') await redis.kill();
  const program = `
    const { redisBackplane } = require('./dist/redis.js');
    const url = process.argv[1];
    for (const client of [require('redis').createClient({ url }), new (require('ioredis'))(url, { lazyConnect: true })]) {
      redisBackplane(client).close();
      const backplane = redisBackplane(client, { timeout: 500, onError() {} });
      backplane.publish('x', Buffer.of(1), true);
      backplane.close().then(() => console.log('closed'));
    }`;
  expect(await run(process.execPath, ['-e', program, redis.url], { timeout: 30_000 })).toEqual({
    stdout: 'closed\nclosed\n',
    stderr: '',
  });
});

test('what is not a client of one server is refused', () => {
  const node = { host: '127.0.0.1', port: 1 };
  expect(() => redisBackplane('redis://127.0.0.1')).toThrow(/needs a client of the redis or the ioredis/);
  expect(() => redisBackplane(new Cluster([node], { lazyConnect: true }))).toThrow(/one Redis server/);
  expect(() => redisBackplane(createCluster({ rootNodes: [{ socket: node }] }))).toThrow(/one Redis server/);
  expect(() => new Hub({ backplane: createClient() })).toThrow(/redisBackplane\(client\)/);
});

test.each([
  ['redis', 'ioredis', 'redis'],
  ['ioredis', 'redis', 'ioredis'],
])('three processes (%s, %s, %s) outlive a Redis that is killed under load', async (...libraries) => {
  const redis = await startRedis();
  const nodes = await Promise.all(
    libraries.map(async (library) => {
      const child = fork(new URL('../hub/redis-node.mjs', import.meta.url), [library, redis.url], { execArgv: [] });
      onTestFinished(() => void child.kill());
      const [port] = await once(child, 'message');
      const client = await dial(`ws://127.0.0.1:${port}/room`);
      onTestFinished(() => client.terminate());
      const ready = async () => child.send('ready?') && (await once(child, 'message'))[0];
      // The numbers that came from each node.
      return { client, ready, sent: 0, heard: [[], [], []] };
    }),
  );
  const allReady = () => Promise.all(nodes.map(({ ready }) => ready()));
  expect(await allReady()).toEqual([[], [], []]);

  /** Each node publishes, and reads until it has its own messages back, or those of all. */
  const burst = (waitsFor) => {
    for (const [from, node] of nodes.entries()) {
      for (let count = 0; count < 200; count++) node.client.sendJson([from, node.sent++]);
    }
    const read = async (node) => {
      const isBehind = (other, from) =>
        (waitsFor === 'all' || other === node) && node.heard[from].at(-1) !== other.sent - 1;
      while (nodes.some(isBehind)) {
        const [from, number] = await node.client.receiveJson();
        node.heard[from].push(number);
      }
    };
    return Promise.all(nodes.map(read));
  };
  const underLoad = async (action) => {
    let isDone = false;
    const done = action().finally(() => {
      isDone = true;
    });
    do await burst('own');
    while (!isDone);
    return done;
  };

  await burst('all');
  await underLoad(redis.kill);
  await burst('own');
  await underLoad(redis.start);
  for (const errors of await underLoad(allReady)) {
    expect(errors.sort()).toEqual(['ERR_BACKPLANE_PUBLISH', 'ERR_BACKPLANE_UNAVAILABLE']);
  }
  await burst('all');

  for (const node of nodes) {
    for (const [from, numbers] of node.heard.entries()) {
      const { sent } = nodes[from];
      expect(numbers.every((number, index) => index === 0 || number > numbers[index - 1])).toBe(true);
      expect([numbers[199], numbers.at(-200)]).toEqual([199, sent - 200]);
      // Its own are all there. Those of the outage are lost to the others, and not replayed.
      expect(numbers.length === sent).toBe(nodes[from] === node);
    }
  }
});
