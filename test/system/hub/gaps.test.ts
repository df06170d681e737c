// Which topics get a gap, and when. The promise as a whole is tested in outages.test.ts.
import { setTimeout } from 'node:timers/promises';
import { Redis } from 'ioredis';
import { createClient } from 'redis';
import { expect, test } from 'vitest';
import { hex } from '../../support/peer';
import { eventually, observer, readyObserver, startRedis, startReplica, startSwitch, until } from './servers';

const client = ({ url }) => createClient({ url });

async function twoHubs(redis, topics, options) {
  return [await readyObserver(client(redis), topics, options), await readyObserver(client(redis), topics, options)];
}

test('a message that would disconnect the subscribers stays local, and is a gap in its topic alone', async () => {
  const [a, b] = await twoHubs(await startRedis(), ['files', 'chat']);
  a.hub.publish('files', Buffer.alloc(33 << 20));
  a.hub.publish('chat', 'after');
  await until(() => b.messages.length > 0);
  expect([b.messages, b.gaps, b.errors]).toEqual([['after'], ['files'], []]);
  expect([a.messages.map(({ length }) => length), a.gaps]).toEqual([[33 << 20, 5], []]);
  expect(a.errors).toEqual([expect.stringContaining('more than maxMessageSize (16777216 bytes)')]);
});

test("maxMessageSize counts the channel's name, and each copy for a list", async () => {
  const [a, b] = await twoHubs(await startRedis(), ['x', 'y'], { prefix: '', maxMessageSize: 10 });
  a.hub.publish(['x', 'y'], '12345');
  a.hub.publish('x', '1234567890');
  a.hub.publish('x', '123456789');
  a.hub.publish(['x', 'y'], '1234');
  b.hub.listen('a long name', () => {});
  await until(() => b.messages.length === 2);
  expect([b.messages, b.gaps.slice(0, 2)]).toEqual([
    ['123456789', '1234'],
    ['x', 'y'],
  ]);
  expect(b.errors).toEqual([expect.stringContaining("The channel's name is longer than maxMessageSize")]);
});

test('a publisher that lost more topics than it can remember reports a gap in all', async () => {
  const redis = await startRedis();
  const [a, b] = [
    await readyObserver(client(redis), [], { maxMessageSize: 1 }),
    await readyObserver(client(redis), ['x']),
  ];
  for (let index = 0; index < 5000; index++) a.hub.publish(`topic ${index}`, 'too long');
  await eventually(() => expect(b.gaps).toEqual(['x']));
});

test('what an ACL forbids for a time is a gap once it is allowed', async () => {
  const redis = await startRedis('user app on >secret +@all -@dangerous &framewire:other');
  const a = await readyObserver(client(redis), ['from app']);
  const b = await readyObserver(client({ url: redis.url.replace('//', '//app:secret@') }), ['to app']);
  a.hub.publish('to app', 'lost');
  b.hub.publish('from app', 'lost');
  await until(() => b.errors.length >= 2 && b.backplane.bufferedAmount === 0);
  expect([a.gaps, b.gaps]).toEqual([[], []]);
  await redis.command('ACL', 'SETUSER', 'app', '&framewire:*');
  await eventually(() => expect([a.gaps[0], b.gaps[0]]).toEqual(['from app', 'to app']));
  a.hub.publish('to app', 'heard');
  await eventually(() => expect(b.messages).toEqual(['heard']));
});

test('a subscription that has to wait for Redis is a gap', async () => {
  const redis = await startRedis();
  const running = await readyObserver(client(redis), ['old']);
  redis.signal('SIGSTOP');
  const starting = observer(client(redis), ['first']);
  running.hub.listen('new', () => {});
  // Longer than the second that counts as healthy, and in steps, since a blocked event loop does not count.
  for (let step = 0; step < 6; step++) await setTimeout(250);
  redis.signal('SIGCONT');
  await Promise.all([running.backplane.ready(), starting.backplane.ready()]);
  expect([running.gaps, starting.gaps]).toEqual([['new'], ['first']]);
});

test('a process that is busy while it subscribes has no gap', async () => {
  const redis = await startRedis();
  const running = await readyObserver(client(redis), ['old']);
  const starting = observer(client(redis), ['first']);
  running.hub.listen('new', () => {});
  Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 1100);
  await Promise.all([running.backplane.ready(), starting.backplane.ready()]);
  expect([running.gaps, starting.gaps]).toEqual([[], []]);
});

test('a hub that was told of a gap takes no older message from that publisher', async () => {
  const redis = await startRedis();
  const { gaps, messages } = await readyObserver(client(redis), ['x']);
  const origin = '0123456789abcdef';
  const notice = { version: 1, origin, sequence: 2, channels: ['framewire:x'] };
  await redis.command('PUBLISH', 'framewire:~gaps', JSON.stringify(notice));
  for (const number of [1, 3]) {
    await redis.command(
      'PUBLISH',
      'framewire:x',
      Buffer.from(`46570101${origin}00000000000${number}3${number}`, 'hex'),
    );
  }
  await eventually(() => expect([gaps[0], messages]).toEqual(['x', ['3']]));
});

test('a message that is ignored because it came late is a gap', async () => {
  const redis = await startRedis();
  const { gaps, messages } = await readyObserver(client(redis), ['x']);
  for (const number of [2, 1]) {
    await redis.command('PUBLISH', 'framewire:x', hex(`4657 01 01 0123456789abcdef 00000000000${number} 3${number}`));
  }
  await eventually(() => expect([gaps, messages]).toEqual([['x'], ['2']]));
});

test('a publisher that is closed before it has reconnected still tells of its losses', async () => {
  const redis = await startRedis();
  const address = await startSwitch(redis);
  const [a, b] = [await readyObserver(client(address), []), await readyObserver(client(redis), ['x'])];
  address.cut('publish', 'closed');
  a.hub.publish('x', 'lost');
  await until(() => a.errors.length > 0);
  address.mend();
  await a.backplane.close();
  await eventually(() => expect([b.gaps[0], b.messages]).toEqual(['x', []]));
});

test('a publisher that is closed before it has ever connected still tells of its losses', async () => {
  const redis = await startRedis();
  const b = await readyObserver(client(redis), ['x']);
  const a = observer(client(redis), [], { maxMessageSize: 1 });
  a.hub.publish('x', 'too long');
  await a.backplane.close();
  await eventually(() => expect(b.gaps).toEqual(['x']));
});

test("a topic may have the name of the notices' channel", async () => {
  const [a, b] = await twoHubs(await startRedis(), ['x'], { maxMessageSize: 100 });
  const stop = b.hub.listen('~gaps', (data) => b.messages.push(data));
  await b.backplane.ready();
  const forgery = '{"version":1}';
  a.hub.publish('~gaps', forgery);
  await eventually(() => expect(b.messages).toEqual([forgery]));
  stop();
  await b.backplane.ready();
  a.hub.publish('x', Buffer.alloc(101));
  await eventually(() => expect([b.gaps, b.errors]).toEqual([['x'], []]));
});

test('ready() resolves while other topics keep coming and going', async () => {
  const { hub, backplane } = await readyObserver(client(await startRedis()), []);
  let isReady = false;
  hub.listen('x', () => {});
  const ready = backplane.ready().then(() => (isReady = true));
  for (let index = 0; !isReady && index < 100_000; index++) {
    hub.listen(`${index}`, () => {});
    await new Promise(setImmediate);
  }
  expect(isReady).toBe(true);
  await ready;
});

test.each([
  ['HELLO', ''],
  ['INFO, where there is no HELLO', 'rename-command HELLO ""'],
])('a hub on a replica learns it from %s, reports it, and still listens', async (_name, config) => {
  const primary = await startRedis();
  const replica = await startReplica(primary, config);
  const a = await readyObserver(client(primary), []);
  const b = observer(createClient({ url: replica.url, RESP: 2 }), ['x']);
  await eventually(() => expect(b.errors[0]).toContain('The server is a replica'));
  await b.backplane.ready();
  a.hub.publish('x', 'passed on');
  await eventually(() => expect(b.messages).toEqual(['passed on']));
});

test('the subscriber follows the publisher to another server', async () => {
  const [old, next] = [await startRedis(), await startRedis()];
  const address = await startSwitch(old);
  const a = await readyObserver(new Redis(address.url, { lazyConnect: true }), ['x']);
  a.hub.publish('y', 'shows which connection publishes');
  await until(() => a.backplane.bufferedAmount === 0);
  address.pointAt(next);
  address.cut('publish', 'closed');
  address.mend();
  await eventually(() => expect(a.gaps).toEqual(['x']));
  expect(await next.command('PUBSUB', 'NUMSUB', 'framewire:x')).toEqual(['framewire:x', 1]);
});
