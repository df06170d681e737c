import { execFile } from 'node:child_process';
import { promisify } from 'node:util';
import { Cluster, Redis } from 'ioredis';
import { createClient, createCluster } from 'redis';
import { describe, expect, onTestFinished, test } from 'vitest';
import { Hub } from '../../src';
import { redisBackplane } from '../../src/hub/redis';
import { noise, room, take } from '../hub/support';
import { runChild } from '../support/child';
import { hex } from '../support/peer';
import { eventually, startRedis } from './hub/servers';

const run = promisify(execFile);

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

test.each(['redis', 'ioredis'])(
  'with %s, a queue of tiny messages holds no more memory than its limit',
  async (name) => {
    const redis = await startRedis();
    async function main({ Hub }, name, url, limit) {
      Buffer.poolSize = 64 * 1024;
      const client =
        name === 'redis' ? require(name).createClient({ url }) : new (require(name))(url, { lazyConnect: true });
      const options = { prefix: '', maxBufferedAmount: limit, timeout: 0, onError() {} };
      const backplane = require('./dist/redis.js').redisBackplane(client, options);
      const hub = new Hub({ backplane });
      const held = async () => {
        for (let round = 0; round < 3; round++) await new Promise((resolve) => setImmediate(resolve, gc()));
        return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
      };
      await backplane.ready();
      await new Promise((resolve) => process.once('message', resolve).send('freeze Redis'));
      const before = await held();
      for (let index = 0; index < 10_000; index++) {
        // Other traffic uses up the pool buffer, and the topic is a slice of a long text.
        for (let other = 0; other < 3; other++) Buffer.allocUnsafe(30_000);
        hub.publish(`${index}`.padEnd(10_000).slice(0, 20), 'x');
      }
      console.log(JSON.stringify({ counted: backplane.bufferedAmount, held: (await held()) - before }));
      process.exit();
    }
    const limit = 8 << 20;
    const { child, exited } = runChild(main, [name, redis.url, limit], ['--expose-gc']);
    child.on('message', () => redis.signal('SIGSTOP') && child.send('frozen'));
    const { counted, held } = JSON.parse((await exited).stdout);
    expect(counted).toBeGreaterThan(limit - 2000);
    expect(held).toBeLessThan(limit);
  },
);
