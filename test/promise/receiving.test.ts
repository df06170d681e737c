import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { ConnectionClosedError, dial, ProtocolError, TimeoutError } from '../../src';
import { binary, close, continuation, hex, ping, rawServer, text } from '../support/peer';
import { caughtUp, collect, failure, isPaused, KiB, LINKS, linked, MiB, until, withPeer } from './support';

test('gives text as a string and binary as a Buffer, to readers in the order of their calls', async () => {
  const { conn, peer } = await withPeer();
  const reads = [conn.receive(), conn.receive(), conn.receive()];
  peer.send(text('h', { fin: false }), continuation('é'), binary(hex('0102')), text(''));
  expect(await Promise.all(reads)).toEqual(['hé', hex('0102'), '']);
});

test('delivers what came before the close, even to a reader who comes after it', async () => {
  const { conn, peer } = await withPeer();
  peer.send(text('a'), text('b'), close(1000, 'bye'));
  peer.socket.end();
  await conn.closed;
  expect(await collect(conn)).toEqual(['a', 'b']);
  const error = await failure(conn.receive());
  expect(error).toBeInstanceOf(ConnectionClosedError);
  expect(error).toMatchObject({ code: 1000, reason: 'bye', clean: true, closedBy: 'remote' });
});

test.each([1000, 1001, undefined])('a loop ends on a close with %s', async (code) => {
  const { conn, peer } = await withPeer();
  peer.send(text('a'), close(code));
  peer.socket.end();
  expect(await collect(conn)).toEqual(['a']);
});

test('a loop throws the code and reason of any other close', async () => {
  const { conn, peer } = await withPeer();
  peer.send(close(4001, 'go\naway'));
  peer.socket.end();
  expect(await failure(collect(conn))).toMatchObject({
    code: 4001,
    reason: 'go\naway',
    closedBy: 'remote',
    message: 'The connection was closed by the peer with 4001: "go\\naway"',
  });
});

test('a bad frame throws after the messages before it, and their replies go first', async () => {
  const { conn, peer } = await withPeer();
  const echo = async () => {
    for await (const message of conn) await conn.send(message);
  };
  const failed = failure(echo());
  peer.send(text('a'), text('b'), text(hex('ff')));
  expect(await failed).toMatchObject({ code: 1007, closedBy: 'local', cause: expect.any(ProtocolError) });
  expect(await peer.rest()).toEqual(['text a', 'text b', 'close 1007']);
});

test('leaving a loop closes nothing and loses nothing', async () => {
  const { conn, peer } = await withPeer();
  peer.send(text('a'), text('b'));
  for await (const _ of conn) break;
  expect([conn.state, await conn.receive()]).toEqual(['open', 'b']);
});

test('an aborted receive loses no message, not even one that has begun', async () => {
  const { conn, peer } = await withPeer();
  const stop = new AbortController();
  const aborted = failure(conn.receive({ signal: stop.signal }));
  peer.send(text('a', { fin: false }));
  await caughtUp(peer);
  stop.abort('enough');
  expect(await aborted).toBe('enough');
  peer.send(continuation('b'));
  await caughtUp(peer);
  expect(await failure(conn.receive({ signal: stop.signal }))).toBe('enough');
  expect(await conn.receive()).toBe('ab');
});

test('readTimeout rejects a read or a loop, and leaves the connection open', async () => {
  const { conn, peer } = await withPeer({ readTimeout: 20 });
  expect(await failure(conn.receive())).toBeInstanceOf(TimeoutError);
  expect(await failure(collect(conn))).toMatchObject({ code: 'ERR_READ_TIMEOUT' });
  peer.send(text('late'));
  await caughtUp(peer);
  expect(await conn.receive()).toBe('late');
});

test('a connection that nobody reads answers pings and notices a close', async () => {
  const { conn, peer } = await withPeer();
  peer.send(text('unread'), ping('p'), close(1001));
  peer.socket.end();
  expect(await conn.closed).toEqual({ code: 1001, reason: '', clean: true });
  expect(await peer.rest()).toEqual(['pong p', 'close 1001']);
});

test('empty messages fill the queue too', async () => {
  const { conn, peer } = await withPeer();
  peer.send(Buffer.alloc(100_000, hex('8100')), close(1000));
  peer.socket.end();
  await until(() => isPaused(conn));
  expect(await collect(conn)).toHaveLength(50_000);
});

test('the default maxPayload refuses a whole message from its header', async () => {
  const { conn, peer } = await withPeer();
  peer.send(hex('827f 0000 0000 0640 0001 00'));
  expect(await failure(conn.receive())).toMatchObject({ code: 1009, cause: { code: 'ERR_MESSAGE_TOO_BIG' } });
  expect(await peer.rest()).toEqual(['close 1009']);
});

describe('JSON', () => {
  test('goes both ways, in text or binary', async () => {
    const { conn, peer } = await withPeer();
    peer.send(text('{"a":[1]}'), binary('"é"'));
    expect([await conn.receiveJson(), await conn.receiveJson()]).toEqual([{ a: [1] }, 'é']);
    await conn.sendJson({ b: null });
    expect(String((await peer.next()).payload)).toBe('{"b":null}');
  });

  test.each([text('{'), text(''), binary(hex('22ff22'))])('that is bad closes with 1007 (%#)', async (frame) => {
    const { conn, peer } = await withPeer();
    peer.send(frame);
    expect(await failure(conn.receiveJson())).toMatchObject({ code: 1007, cause: { code: 'ERR_INVALID_JSON' } });
    expect(await peer.rest()).toEqual(['close 1007']);
  });

  test.each([undefined, 1n])('refuses to send %s, and stays open', async (value) => {
    const { conn } = await withPeer();
    expect(await failure(conn.sendJson(value))).toBeInstanceOf(TypeError);
    expect(conn.state).toBe('open');
  });
});

describe.each(LINKS)('over $name', (link) => {
  test('a slow reader pauses the socket, and then gets everything', async () => {
    const { client, server } = await linked(link);
    for (let i = 0; i < 200; i++) client.send(Buffer.alloc(40 * KiB, i));
    client.close();
    await until(() => isPaused(server));
    let count = 0;
    for await (const message of server) expect(message.equals(Buffer.alloc(40 * KiB, count++))).toBe(true);
    expect(count).toBe(200);
  });

  test('a message larger than the queue waits for its reader', async () => {
    const { client, server } = await linked(link);
    const message = Buffer.alloc(5 * MiB, 'abcdefg');
    client.send(message);
    await until(() => isPaused(server));
    expect((await server.receive()).equals(message)).toBe(true);
  });

  test('messages survive a link that trickles', async () => {
    const { client, server, relay } = await linked(link);
    relay.up.trickle(3);
    const messages = ['héllo 🌍', hex('00ff'), '', 'x'.repeat(200)];
    for (const message of messages) client.send(message);
    client.close();
    expect(await collect(server)).toEqual(messages);
  });

  test('a reset gives 1006 on both ends, after what had arrived', async () => {
    const { client, server, relay } = await linked(link);
    await client.send('last words');
    await client.ping();
    relay.reset();
    for (const end of [client, server]) expect(await end.closed).toEqual({ code: 1006, reason: '', clean: false });
    expect(await server.receive()).toBe('last words');
    expect(await failure(collect(server))).toMatchObject({
      code: 1006,
      closedBy: 'remote',
      cause: { code: 'ECONNRESET' },
    });
  });
});

test('an iterator’s methods work apart from it', async () => {
  const { conn, peer } = await withPeer();
  peer.send(text('a'), text('b'));
  const { next, return: leave } = conn[Symbol.asyncIterator]();
  expect(await next()).toEqual({ done: false, value: 'a' });
  expect(await leave()).toEqual({ done: true, value: undefined });
  for await (const message of { ...conn[Symbol.asyncIterator]() }) return expect(message).toBe('b');
});

test.each([
  ['ASCII', Array(5200).fill(text('0123456789'))],
  ['mixed', Array.from({ length: 2000 }, (_, index) => text(index % 2 ? 'a' : 'é'))],
])('a close is reached behind thousands of short %s messages that nobody has read', async (_, messages) => {
  const { conn, peer } = await withPeer();
  peer.send(...messages, close(1000));
  peer.socket.end();
  expect(await conn.closed).toEqual({ code: 1000, reason: '', clean: true });
  expect(await collect(conn)).toHaveLength(messages.length);
});

test.each([16_384, 20_000, 100_000])('a compressed fragment that inflates to %i bytes is one frame', async (size) => {
  const { url, accepted } = await rawServer({ headers: ['Sec-WebSocket-Extensions: permessage-deflate'] });
  const conn = await dial(url, { perMessageDeflate: true });
  const peer = await accepted;
  const frames = conn.frames();
  const first = frames.next();
  peer.send(binary(deflateRawSync(Buffer.alloc(size), { finishFlush: 2 }), { rsv1: true, fin: false }));
  expect((await first).value.payload).toHaveLength(size);
  peer.send(continuation(deflateRawSync('end', { finishFlush: 2 }).subarray(0, -4)));
  expect((await frames.next()).value).toEqual({ opcode: 0, fin: true, payload: Buffer.from('end') });
  conn.terminate();
});
