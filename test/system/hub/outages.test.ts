// Three processes exchange numbered messages while something breaks. Each message arrives, or a gap is reported later.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { expect, onTestFinished, test } from 'vitest';
import { eventually, startRedis, startReplica, startSentinel, startSwitch, until } from './servers';

const LIBRARIES = ['redis', 'ioredis', 'redis'];

/** `settings` has each process's address of Redis. Resolves once they all hear one another. */
async function startNodes(settings, options) {
  const children = settings.map(({ url, sentinel }, index) => {
    const config = JSON.stringify({ index, library: LIBRARIES[index], url, sentinel, options });
    const child = fork(new URL('./node.mjs', import.meta.url), [config], { execArgv: [] });
    onTestFinished(() => void child.kill('SIGKILL'));
    return child;
  });
  const answers = () => Promise.all(children.map(async (child) => (await once(child, 'message'))[0]));
  const tell = (command) => children.every((child) => child.send(command)) && answers();
  const nodes = {
    logs: () => tell('log'),
    stop: () => tell('stop'),
    /** Resolves when each has published `count` more messages. */
    async publish(count) {
      const before = await nodes.logs();
      const hasEnough = ({ publishedAt }, index) => publishedAt.length >= before[index].publishedAt.length + count;
      await until(async () => (await nodes.logs()).every(hasEnough));
    },
    reported: (index, text) => eventually(async () => expect((await nodes.logs())[index].errors.join()).toMatch(text)),
    async resume() {
      await tell('ready');
      const before = await tell('start');
      const hearsAll = ({ heard }) => heard.every((numbers, from) => numbers.at(-1) > before[from].publishedAt.length);
      await until(async () => (await nodes.logs()).every(hearsAll));
    },
    /** Checks the promise, and returns the directions in which messages were lost, such as '0>1'. */
    async check() {
      await nodes.stop();
      return eventually(async () => losses(await nodes.logs()));
    },
    /** Checks while nobody publishes, so that no later message can give the gap away. Then checks under new traffic. */
    async recover() {
      await nodes.check();
      await nodes.resume();
      return nodes.check();
    },
  };
  await answers();
  await nodes.resume();
  return nodes;
}

function losses(logs) {
  const directions = [];
  for (const [to, { heard, gapsAt }] of logs.entries()) {
    for (const [from, { publishedAt }] of logs.entries()) {
      expect(heard[from].every((number, index) => index === 0 || number > heard[from][index - 1])).toBe(true);
      const arrived = new Set(heard[from]);
      const lastLost = publishedAt.findLastIndex((_, number) => !arrived.has(number));
      if (lastLost === -1) continue;
      expect(from, 'a hub always hears itself').not.toBe(to);
      expect(gapsAt[from].at(-1) ?? 0, `the last gap of ${from}>${to}`).toBeGreaterThan(publishedAt[lastLost]);
      directions.push(`${from}>${to}`);
    }
  }
  return directions.sort();
}

const EVERY_DIRECTION = ['0>1', '0>2', '1>0', '1>2', '2>0', '2>1'];
const switchesTo = (redis) => Promise.all(LIBRARIES.map(() => startSwitch(redis)));

test('a healthy run has no loss, no gap and no error', async () => {
  const redis = await startRedis();
  const nodes = await startNodes([redis, redis, redis]);
  await nodes.publish(400);
  expect(await nodes.check()).toEqual([]);
  expect((await nodes.logs()).flatMap(({ gapsAt, errors }) => [...gapsAt.flat(), ...errors])).toEqual([]);
});

test('Redis is killed', async () => {
  const redis = await startRedis();
  const nodes = await startNodes([redis, redis, redis]);
  await redis.kill();
  await nodes.publish(20);
  await nodes.stop();
  await redis.start();
  expect(await nodes.recover()).toEqual(EVERY_DIRECTION);
});

test.each([
  ['for longer than the timeout', { timeout: 500 }, /no answer within 500 ms/],
  ['until the queues are full', { timeout: 0, maxBufferedAmount: 30_000 }, /would pass maxBufferedAmount/],
])('Redis is frozen %s', async (_name, options, error) => {
  const redis = await startRedis();
  const nodes = await startNodes([redis, redis, redis], options);
  redis.signal('SIGSTOP');
  for (const index of [0, 1, 2]) await nodes.reported(index, error);
  await nodes.publish(20);
  await nodes.stop();
  redis.signal('SIGCONT');
  expect(await nodes.recover()).toEqual(EVERY_DIRECTION);
});

test.each([
  ['subscribe', 'closed', 0, ['1>0', '2>0']],
  ['subscribe', 'silent', 1, ['0>1', '2>1']],
  ['publish', 'closed', 1, ['1>0', '1>2']],
  ['publish', 'silent', 0, ['0>1', '0>2']],
])('one %s connection is %s', async (kind, how, index, directions) => {
  const switches = await switchesTo(await startRedis());
  const nodes = await startNodes(switches, { timeout: 500 });
  switches[index].cut(kind, how);
  await nodes.publish(40);
  await nodes.stop();
  switches[index].mend();
  expect(await nodes.recover()).toEqual(expect.arrayContaining(directions));
});

test('FAILOVER demotes the primary, which keeps its connections', async () => {
  const old = await startRedis();
  const next = await startReplica(old);
  const switches = await switchesTo(old);
  const nodes = await startNodes(switches);
  await old.command('FAILOVER');
  for (const index of [0, 1, 2]) await nodes.reported(index, /is a replica/);
  await nodes.publish(20);
  await nodes.stop();
  for (const address of switches) address.pointAt(next);
  expect(await nodes.recover()).toEqual(EVERY_DIRECTION);
  await eventually(async () => expect(await old.command('PUBSUB', 'CHANNELS')).toEqual([]));
});

test('there are two primaries for a while, and both confirm what is published', async () => {
  const [old, next] = [await startRedis(), await startRedis()];
  const switches = await switchesTo(old);
  const nodes = await startNodes(switches);
  for (const address of switches) address.pointAt(next);
  switches[2].dropAll();
  // The process that moved has had its gaps, and goes on missing messages after them.
  await until(async () => (await nodes.logs())[2].gapsAt[0].length > 0);
  await nodes.publish(200);
  await nodes.stop();
  await old.command('REPLICAOF', '127.0.0.1', next.port);
  expect(await nodes.recover()).toEqual(expect.arrayContaining(['0>2', '1>2', '2>0', '2>1']));
});

test.each(['dies', 'lives on'])('Sentinel replaces a primary that %s', async (fate) => {
  const old = await startRedis();
  const next = await startReplica(old);
  const watcher = await startSentinel(old);
  const sentinel = { host: '127.0.0.1', port: watcher.port };
  const nodes = await startNodes([{ sentinel }, { sentinel }, { sentinel }]);
  await until(async () =>
    /master-link-status\W+ok/.test(JSON.stringify(await watcher.command('SENTINEL', 'REPLICAS', 'main'))),
  );
  if (fate === 'dies') await old.kill();
  else await eventually(() => watcher.command('SENTINEL', 'FAILOVER', 'main'));
  await until(async () => (await next.command('PUBSUB', 'NUMSUB', 'framewire:0'))[1] === 3);
  const directions = await nodes.recover();
  if (fate === 'dies') expect(directions).toEqual(EVERY_DIRECTION);
});
