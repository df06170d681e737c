import { once } from 'node:events';
import { describe, expect, onTestFinished, test } from 'vitest';
import { WebSocket as Oracle } from 'ws';
import { BufferLimitError, dial, Hub, WebSocket } from '../../src';
import { brief, event } from '../support/peer';
import { noise, room, take } from './support';

const turn = () => new Promise((resolve) => setImmediate(resolve));
const closeOf = (conn) => conn.closed ?? event(conn, 'close');

describe.each(['promise', 'ws'])('under the %s API', (api) => {
  test('a message reaches the subscribers of its topic, once each', async () => {
    const hub = new Hub();
    const { dialed } = await room();
    const [a, b] = [await dialed({ api }), await dialed({ api })];
    expect([hub.subscribe(a.conn, 'x'), hub.subscribe(a.conn, 'x')]).toEqual([true, false]);
    hub.subscribe(b.conn, 'x');
    hub.subscribe(b.conn, '__proto__');
    expect(hub.topicsOf(b.conn)).toEqual(['x', '__proto__']);

    expect(hub.publish('x', 'é')).toBe(2);
    expect(hub.publish('__proto__', Uint16Array.of(0x0101))).toBe(1);
    expect(hub.publish('x', '', { except: b.conn })).toBe(1);
    expect(hub.publish('nobody', 'lost')).toBe(0);
    expect([hub.unsubscribe(a.conn, 'x'), hub.unsubscribe(a.conn, 'x')]).toEqual([true, false]);
    hub.publish('x', 'b only');
    for (const { conn } of [a, b]) conn.send('end');

    expect(await take(a.client, 3)).toEqual(['é', '', 'end']);
    expect(await take(b.client, 4)).toEqual(['é', Buffer.of(1, 1), 'b only', 'end']);
  });

  test('a connection that closes gets no more, and leaves by itself', async () => {
    const hub = new Hub();
    const { conn } = await (await room()).dialed({ api });
    hub.subscribe(conn, 'x');
    const closed = closeOf(conn);
    conn.close();
    expect(hub.publish('x', 'late')).toBe(0);
    expect(hub.subscribe(conn, 'y')).toBe(false);
    await closed;
    expect([hub.subscriberCount('x'), hub.topicsOf(conn), hub.unsubscribe(conn, 'x')]).toEqual([0, [], false]);
  });

  test('a message waits for a fragmented one to end', async () => {
    const hub = new Hub();
    const { conn, peer } = await (await room()).raw({ api });
    const sendPart = (payload, opcode, fin) =>
      api === 'ws' ? conn.send(payload, { fin }) : conn.sendFrame({ opcode, payload, fin });
    hub.subscribe(conn, 'x');
    sendPart('a', 1, false);
    hub.publish('x', 'one');
    hub.publish('x', 'two');
    sendPart('b', 0, true);
    conn.send('three');
    conn.terminate();
    expect(await peer.rest()).toEqual(['text a', 'continuation b', 'text one', 'text two', 'text three']);
  });

  test('a stalled subscriber is disconnected, and the others miss nothing', async () => {
    const hub = new Hub({ maxBufferedAmount: 1 << 20 });
    const { raw, dialed } = await room();
    const [stalled, healthy] = [await raw({ api }), await dialed({ api })];
    stalled.peer.socket.pause();
    const failure = api === 'ws' ? event(stalled.conn, 'error') : stalled.conn.receive().catch(({ cause }) => [cause]);
    hub.subscribe(stalled.conn, 'x');
    hub.subscribe(healthy.conn, 'x');
    for (let index = 0, count = 2; count === 2; index++) {
      const message = Buffer.alloc(200_000, index);
      count = hub.publish('x', message);
      expect(stalled.conn.bufferedAmount).toBeLessThan((1 << 20) + 200_010);
      expect(message.equals(await healthy.client.receive())).toBe(true);
    }
    expect((await failure)[0]).toBeInstanceOf(BufferLimitError);
  });
});

test.each([
  ['none: 64 MiB', {}, {}, 64 << 20],
  ["the connection's", {}, { maxBufferedAmount: 70 << 20 }, 70 << 20],
  ["the hub's, if lower", { maxBufferedAmount: 2 << 20 }, { maxBufferedAmount: 9 << 20 }, 2 << 20],
  ["the connection's, if lower", { maxBufferedAmount: 9 << 20 }, { maxBufferedAmount: 2 << 20 }, 2 << 20],
])('the queue limit is %s', async (_name, hubOptions, options, limit) => {
  const hub = new Hub(hubOptions);
  const { conn, peer } = await (await room()).raw({ api: 'ws', ...options });
  peer.socket.pause();
  hub.subscribe(conn, 'x');
  const failure = event(conn, 'error');
  const message = Buffer.alloc(1 << 20);
  for (let count = 0; count < 200; count++) if (hub.publish('x', message) === 0) break;
  expect((await failure)[0].message).toContain(`(${limit} bytes)`);
});

describe('while a subscriber is being dropped', () => {
  /** The stalled one comes first, and fails at the first publish. */
  async function scene(onError) {
    const hub = new Hub({ maxBufferedAmount: 100 });
    const { raw, dialed } = await room();
    const [stalled, other] = [await raw({ api: 'ws' }), await dialed()];
    stalled.peer.socket.pause();
    while (stalled.conn.bufferedAmount < 1000) stalled.conn.send(Buffer.alloc(1 << 20));
    stalled.conn.on('error', () => onError(hub, other.conn));
    hub.subscribe(stalled.conn, 'x');
    hub.subscribe(other.conn, 'x');
    return { hub, ...other };
  }

  test('what its listener publishes comes after the message under way', async () => {
    const { hub, client } = await scene((hub) => hub.publish('x', 'second'));
    expect(hub.publish('x', 'first')).toBe(1);
    expect(await take(client, 2)).toEqual(['first', 'second']);
  });

  test('one that leaves and joins again gets the message once', async () => {
    const { hub, client } = await scene((hub, conn) => hub.unsubscribe(conn, 'x') && hub.subscribe(conn, 'x'));
    hub.publish('x', 'first');
    hub.publish('x', 'second');
    expect(await take(client, 2)).toEqual(['first', 'second']);
  });

  test('a listener that throws is an uncaught exception, and costs nobody the message', async () => {
    const { hub, client } = await scene(() => {
      throw new Error('from the listener');
    });
    const uncaught = new Promise((resolve) => process.setUncaughtExceptionCaptureCallback(resolve));
    onTestFinished(() => process.setUncaughtExceptionCaptureCallback(null));
    hub.publish('x', 'first');
    expect((await uncaught).message).toBe('from the listener');
    expect(await client.receive()).toBe('first');
  });
});

test('binary overrides the kind of the data', async () => {
  const hub = new Hub();
  const { conn, client } = await (await room()).dialed();
  hub.subscribe(conn, 'x');
  hub.publish('x', Buffer.from('é'), { binary: false });
  hub.publish('x', 'é', { binary: true });
  expect(() => hub.publish('x', Buffer.of(0xff), { binary: false })).toThrow(/valid UTF-8/);
  expect(await take(client, 2)).toEqual(['é', Buffer.from('é')]);
});

test('a client masks each message afresh', async () => {
  const hub = new Hub();
  const { conn, client } = await (await room()).dialed({ perMessageDeflate: true }, { perMessageDeflate: true });
  const messages = ['', 'short', 'long'.repeat(50_000), 'last'];
  hub.subscribe(client, 'x');
  for (const message of messages) hub.publish('x', message);
  expect(await take(conn, 4)).toEqual(messages);
});

test('fragmentSize holds for what is published', async () => {
  const hub = new Hub();
  const { conn, peer } = await (await room()).raw({ fragmentSize: 3 });
  hub.subscribe(conn, 'x');
  hub.publish('x', 'abcdefg');
  hub.publish('x', 'abc');
  conn.terminate();
  expect(await peer.rest()).toEqual(['text abc', 'continuation def', 'continuation g', 'text abc']);
});

describe('compression', () => {
  test('each subscriber gets what it negotiated, and what is no shorter goes plain', async () => {
    const hub = new Hub();
    const { raw } = await room();
    const options = { perMessageDeflate: { threshold: 500 } };
    const offers = [undefined, 'permessage-deflate', 'permessage-deflate; server_no_context_takeover'];
    const peers = [];
    for (const offer of offers) {
      const { conn, peer } = await raw(options, offer);
      hub.subscribe(conn, 'x');
      peers.push(peer);
    }
    const messages = ['a'.repeat(499), 'a'.repeat(500), 'a'.repeat(100_000), noise(600), noise(100_000)];
    for (const message of messages) hub.publish('x', message);
    const seen = [];
    for (const peer of peers) {
      let flags = '';
      for (const _ of messages) flags += (await peer.next()).rsv1 ? 'z' : '-';
      seen.push(flags);
    }
    expect(seen).toEqual(['-----', 'zzz--', '-zz--']);
  });

  test.each([
    ['the defaults', true],
    ['a window of 9 bits', { serverMaxWindowBits: 9 }],
    ['no context takeover', { serverNoContextTakeover: true }],
  ])('with %s, ws reads publishes and direct sends of all sizes in order', async (_name, perMessageDeflate) => {
    const hub = new Hub();
    const { url, accept, dialed } = await room();
    // Comes first, so that a frame made for its wide window is there to be misused.
    hub.subscribe((await dialed({ perMessageDeflate: true }, { perMessageDeflate: true })).conn, 'x');
    const client = new Oracle(url, { perMessageDeflate });
    const conn = await accept({ perMessageDeflate: true });
    const received = [];
    client.on('message', (data) => received.push(data.toString('hex')));
    hub.subscribe(conn, 'x');

    const sent = [];
    const sizes = [0, 40, 3000, 3000, 32_768, 32_769, 40, 300_000, 3000, 70_000, 40];
    for (const size of sizes) {
      for (const way of ['direct', 'publish', 'direct', 'publish', 'publish']) {
        const message = Buffer.alloc(size, noise(size > 40 ? 1500 : 8, way));
        sent.push(message.toString('hex'));
        if (way === 'direct') conn.send(message);
        else hub.publish('x', message);
        if (way === 'publish') message.fill(0);
      }
      if (size === 40) await turn();
    }
    conn.close();
    expect((await once(client, 'close'))[0]).toBe(1000);
    expect(received.map((hex, index) => hex === sent[index])).toEqual(sent.map(() => true));
  });

  test('a subscriber may go while a large message is being compressed', async () => {
    const hub = new Hub();
    const { dialed } = await room();
    const options = { perMessageDeflate: true };
    const [gone, staying] = [await dialed(options, options), await dialed(options, options)];
    for (const { conn } of [gone, staying]) hub.subscribe(conn, 'x');
    const message = 'abc'.repeat(1e6);
    hub.publish('x', message);
    // Still to be compressed: on the spot it would have shrunk to a few KiB, and left.
    expect(staying.conn.bufferedAmount).toBeGreaterThan(3e6);
    gone.conn.terminate();
    expect((await staying.client.receive()) === message).toBe(true);
  });
});

describe('a backplane', () => {
  function recorder() {
    const calls = [];
    const topics = new Map();
    const backplane = {
      subscribe: (topic, deliver) => calls.push(`+${topic}`) && topics.set(topic, deliver),
      unsubscribe: (topic) => calls.push(`-${topic}`),
      publish: (topic, payload, isBinary) => calls.push(`${topic} ${payload} ${isBinary}`),
    };
    return { backplane, calls, topics };
  }

  test('hears of the first and the last subscriber, and of every publish', async () => {
    const { backplane, calls } = recorder();
    const hub = new Hub({ backplane });
    const { dialed } = await room();
    const [a, b] = [await dialed(), await dialed()];
    for (const { conn } of [a, b]) hub.subscribe(conn, 'x');
    hub.publish('x', 'hi');
    hub.unsubscribe(a.conn, 'x');
    hub.publish('elsewhere', Buffer.from('ho'));
    await b.conn.close();
    expect(calls).toEqual(['+x', 'x hi false', 'elsewhere ho true', '-x']);
  });

  test('delivers to local subscribers only, and never bad text', async () => {
    const { backplane, calls, topics } = recorder();
    const { conn, peer } = await (await room()).raw();
    new Hub({ backplane }).subscribe(conn, 'x');
    expect(() => topics.get('x')(Uint8Array.of(0xff), false)).toThrow(/valid UTF-8/);
    topics.get('x')(Uint8Array.of(0xff), true);
    expect(brief(await peer.next())).toBe('binary ff');
    expect(calls).toEqual(['+x']);
  });

  test('serves one hub', () => {
    const { backplane } = recorder();
    new Hub({ backplane });
    expect(() => new Hub({ backplane })).toThrow(/another hub/);
    expect(() => new Hub({ backplane: {} })).toThrow(/must be a Backplane/);
  });
});

test('bad arguments are named', async () => {
  const hub = new Hub();
  const { url, accept } = await room();
  const [conn] = await Promise.all([accept(), dial(url)]);
  expect(() => hub.subscribe(conn, 7)).toThrow('A topic must be a string, not number');
  expect(() => hub.subscribe(conn, '\ud800')).toThrow(/lone surrogate/);
  expect(hub.subscribe(conn, '😀')).toBe(true);
  expect(() => hub.subscribe({}, 'x')).toThrow(/a Connection or a WebSocket/);
  expect(() => hub.publish('x', { a: 1 })).toThrow(/not object/);
  expect(() => new Hub({ maxBufferedAmount: -1 })).toThrow(RangeError);
  const connecting = new WebSocket(url).on('error', () => {});
  expect(() => hub.subscribe(connecting, 'x')).toThrow(/before its 'open' event/);
  connecting.terminate();
});
