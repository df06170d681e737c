// What server code can do with topics: listen, list the subscribers, publish to several, and hear of gaps.
import { expect, onTestFinished, test } from 'vitest';
import { Hub } from '../../src';
import { room, take } from './support';

function nextUncaught() {
  onTestFinished(() => process.setUncaughtExceptionCaptureCallback(null));
  return new Promise((resolve) => process.setUncaughtExceptionCaptureCallback(resolve));
}

function fakeBackplane(methods) {
  const calls = [];
  const topics = new Map();
  const backplane = {
    subscribe: (topic, deliver, onGap) => calls.push(`+${topic}`) && topics.set(topic, { deliver, onGap }),
    unsubscribe: (topic) => calls.push(`-${topic}`),
    publish: (topic, payload) => calls.push(`${topic} ${payload}`),
    ...methods,
  };
  return { backplane, calls, topics };
}

test('a listener hears local and remote messages until it is stopped, and is no subscriber', () => {
  const { backplane, calls, topics } = fakeBackplane();
  const hub = new Hub({ backplane });
  const heard = [];
  const stop = hub.listen('x', (...args) => heard.push(args));
  expect([hub.publish('x', 'é'), hub.subscriberCount('x'), hub.subscribers('x')]).toEqual([0, 0, []]);
  topics.get('x').deliver(Uint8Array.of(0xff), true);
  stop();
  stop();
  hub.publish('x', 'late');
  expect(heard).toEqual([
    ['é', false],
    [Buffer.of(0xff), true],
  ]);
  expect(calls).toEqual(['+x', 'x é', '-x', 'x late']);
});

test('a topic stays open until its last subscriber and its last listener have left', async () => {
  const { backplane, calls } = fakeBackplane();
  const hub = new Hub({ backplane });
  const { conn } = await (await room()).dialed();
  const listener = () => {};
  const stops = [hub.listen('x', listener), hub.listen('x', listener)];
  hub.subscribe(conn, 'x');
  stops[0]();
  await conn.close();
  expect(calls).toEqual(['+x']);
  stops[1]();
  expect(calls).toEqual(['+x', '-x']);
});

test("a listener's bytes are its own", async () => {
  const hub = new Hub();
  const { conn, client } = await (await room()).dialed();
  const heard = [];
  hub.subscribe(conn, 'x');
  hub.listen('x', (data) => structuredClone(data.fill(0), { transfer: [data.buffer] }));
  hub.listen('x', (data) => heard.push(Buffer.from(data.buffer)));
  hub.publish('x', Buffer.of(1, 2));
  expect([await client.receive(), ...heard]).toEqual([Buffer.of(1, 2), Buffer.of(1, 2)]);
});

test('what a listener publishes comes after the message under way, for everyone', async () => {
  const { backplane, calls } = fakeBackplane();
  const hub = new Hub({ backplane });
  const { conn, client } = await (await room()).dialed();
  const heard = [];
  hub.listen('x', (data) => {
    if (data === 'first') hub.publish('x', 'second');
    heard.push(`a ${data}`);
  });
  hub.listen('x', (data) => heard.push(`b ${data}`));
  hub.subscribe(conn, 'x');
  hub.publish('x', 'first');
  expect(heard).toEqual(['a first', 'b first', 'a second', 'b second']);
  expect(await take(client, 2)).toEqual(['first', 'second']);
  expect(calls).toEqual(['+x', 'x first', 'x second']);
});

test('a listener that throws harms no other, and one that was just stopped is not called', async () => {
  const hub = new Hub();
  const uncaught = nextUncaught();
  const heard = [];
  hub.listen('x', () => {
    stop();
    throw new Error('from the listener');
  });
  const stop = hub.listen('x', () => heard.push('stopped'));
  hub.listen('x', (data) => heard.push(data));
  hub.publish('x', 'hi');
  expect([heard, (await uncaught).message]).toEqual([['hi'], 'from the listener']);
});

test('subscribers() gives the connections of either API, as a copy', async () => {
  const hub = new Hub();
  const { dialed } = await room();
  const [a, b] = [await dialed(), await dialed({ api: 'ws' })];
  for (const { conn } of [a, b]) hub.subscribe(conn, 'x');
  const positions = () => hub.subscribers('x').map((conn) => [a.conn, b.conn].indexOf(conn));
  hub.subscribers('x').pop();
  expect(positions()).toEqual([0, 1]);
  await a.conn.close();
  expect([positions(), hub.subscribers('nobody')]).toEqual([[1], []]);
});

test('a message for a list reaches each connection and each listener once', async () => {
  const hub = new Hub();
  const { dialed } = await room();
  const [both, one] = [await dialed(), await dialed({ api: 'ws' })];
  const heard = [];
  const listener = (data) => heard.push(data);
  for (const topic of ['x', 'y']) hub.subscribe(both.conn, topic) && hub.listen(topic, listener);
  hub.subscribe(one.conn, 'y');
  expect(hub.publish(['x', 'nobody', 'y', 'x'], 'a')).toBe(2);
  expect(hub.publish(['x', 'y'], 'b', { except: both.conn })).toBe(1);
  expect(hub.publish([], 'nothing')).toBe(0);
  expect(() => hub.publish(['x', 7], 'nothing')).toThrow('A topic must be a string, not number');
  expect(hub.publish(['y'], 'c')).toBe(2);
  expect(await take(both.client, 2)).toEqual(['a', 'c']);
  expect(await take(one.client, 3)).toEqual(['a', 'b', 'c']);
  expect(heard).toEqual(['a', 'b', 'c']);
});

test('a backplane gets a list whole if it can take one, and otherwise topic by topic', () => {
  const lists = [];
  const [plain, able] = [fakeBackplane(), fakeBackplane({ publishToList: (topics) => lists.push(topics) })];
  for (const { backplane } of [plain, able]) {
    const hub = new Hub({ backplane });
    for (const topics of [['x', 'y', 'x'], ['z', 'z'], []]) hub.publish(topics, 'hi');
  }
  expect([plain.calls, able.calls, lists]).toEqual([['x hi', 'y hi', 'z hi'], ['z hi'], [['x', 'y']]]);
});

test("the copies of two publishers' lists may interleave", async () => {
  const { backplane, topics } = fakeBackplane();
  const hub = new Hub({ backplane });
  const { conn, client } = await (await room()).dialed();
  for (const topic of ['x', 'y']) hub.subscribe(conn, topic);
  const lists = { a: new WeakSet(), b: new WeakSet() };
  for (const [topic, text] of ['xa', 'yb', 'ya', 'xb'])
    topics.get(topic).deliver(Buffer.from(text), false, lists[text]);
  hub.publish('x', 'end');
  expect(await take(client, 3)).toEqual(['a', 'b', 'end']);
});

test.each(['sender', {}, null])('a backplane that knows no lists may pass %j as a third argument', (extra) => {
  const { backplane, topics } = fakeBackplane();
  const heard = [];
  new Hub({ backplane }).listen('x', (data) => heard.push(data));
  for (const text of 'ab') topics.get('x').deliver(Buffer.from(text), false, extra);
  expect(heard).toEqual(['a', 'b']);
});

test('a reply that a backplane brings at once comes after the message that it answers', async () => {
  const { backplane, topics } = fakeBackplane({ publish: () => topics.get('x').deliver(Buffer.from('reply'), false) });
  const hub = new Hub({ backplane });
  const { conn, client } = await (await room()).dialed();
  const heard = [];
  hub.subscribe(conn, 'x');
  hub.listen('x', (data) => heard.push(data));
  expect(hub.publish('x', 'question')).toBe(1);
  expect(heard).toEqual(['question', 'reply']);
  expect(await take(client, 2)).toEqual(heard);
});

test('onGap hears of topics that are still open, and its exception is an uncaught one', async () => {
  const { backplane, topics } = fakeBackplane();
  const uncaught = nextUncaught();
  const hub = new Hub({
    backplane,
    onGap(topic) {
      throw new Error(`gap in ${topic}`);
    },
  });
  hub.listen('left', () => {})();
  hub.listen('x', () => {});
  for (const { onGap } of topics.values()) onGap();
  expect((await uncaught).message).toBe('gap in x');
});

test('bad arguments are named', () => {
  expect(() => new Hub({ onGap: true })).toThrow('onGap must be a function');
  expect(() => new Hub().listen('x')).toThrow('A listener must be a function');
  expect(() => new Hub().listen(['x'], () => {})).toThrow('A topic must be a string');
});
