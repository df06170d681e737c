import { setTimeout } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { brief, close, text } from '../support/peer';
import { collect, failure, isPaused, isPending, KiB, LINKS, linked, MiB, until, withPeer } from './support';

test('close waits for the answer, is safe to call twice, and gives the same as closed', async () => {
  const { conn, peer } = await withPeer();
  const [first, second] = [conn.close(4000, 'bye'), conn.close(4001)];
  expect(brief(await peer.next())).toBe('close 4000 bye');
  expect([conn.state, await isPending(first)]).toEqual(['closing', true]);
  expect(await failure(conn.send('x'))).toMatchObject({ code: 4000, reason: 'bye', closedBy: 'local' });
  peer.socket.end(peer.encode(text('crossed'), close(1000)));
  expect(await first).toEqual({ code: 4000, reason: 'bye', clean: true });
  for (const other of [second, conn.closed, conn.close()]) expect(await other).toBe(await first);
  expect([conn.state, await collect(conn), await peer.rest()]).toEqual(['closed', ['crossed'], []]);
});

test.each([
  [undefined, 'close 1000 why'],
  [1005, 'close'],
  [4999, 'close 4999 why'],
  ...[1006, 1015, 1004, 999, 5000, 1000.5, Number.NaN].map((code) => [code, 'close 1011 why']),
])('close(%s) sends "%s"', async (code, sent) => {
  const { conn, peer } = await withPeer();
  conn.close(code, 'why');
  expect(brief(await peer.next())).toBe(sent);
});

test('a long reason is cut to 123 bytes, between characters', async () => {
  const { conn, peer } = await withPeer();
  conn.close(1000, '🌍'.repeat(40));
  expect(brief(await peer.next())).toBe(`close 1000 ${'🌍'.repeat(30)}`);
});

test('arguments of the wrong type reject, and close nothing', async () => {
  const { conn } = await withPeer();
  for (const args of [['bye'], [1000, 5]]) expect(await failure(conn.close(...args))).toBeInstanceOf(TypeError);
  expect(conn.state).toBe('open');
});

test('a close that was answered is normal, though the peer then fails to end TCP', async () => {
  const { conn, peer } = await withPeer({ closeTimeout: 900 });
  conn.close();
  peer.send(close(1000));
  expect(await collect(conn)).toEqual([]);
  expect(await conn.closed).toMatchObject({ code: 1000, clean: true });
});

test('terminate sends no close frame, and gives 1006', async () => {
  const { conn, peer } = await withPeer();
  const failed = failure(collect(conn));
  conn.terminate();
  expect(await failed).toMatchObject({ code: 1006, closedBy: 'local' });
  expect(await peer.rest()).toEqual([]);
});

test('a FIN without a close frame gives 1006', async () => {
  const { conn, peer } = await withPeer();
  peer.socket.end();
  expect(await failure(conn.receive())).toMatchObject({ code: 1006, clean: false, closedBy: 'remote' });
});

test("the answer to the peer's close comes after a slow reader's replies", async () => {
  const { conn, peer } = await withPeer();
  peer.socket.end(peer.encode(text('a'), text('b'), close(1000)));
  for await (const message of conn) await conn.send(await setTimeout(10, message));
  expect(await peer.rest()).toEqual(['text a', 'text b', 'close 1000']);
});

test('a reader that is stuck does not hold that answer back for good', async () => {
  const { conn, peer } = await withPeer();
  const first = conn[Symbol.asyncIterator]().next();
  peer.socket.end(peer.encode(text('a'), text('b'), close(1000)));
  await first;
  expect(await peer.rest()).toEqual(['close 1000']);
  expect(await conn.receive()).toBe('b');
});

test('await using closes with 1000, however much the peer still sends', async () => {
  const { client, server } = await linked({}, { server: { maxBufferedAmount: 0 } });
  const message = Buffer.alloc(MiB);
  {
    await using _ = client;
    for (let i = 0; i < 80; i++) server.send(message);
  }
  expect(client.state).toBe('closed');
  expect(await server.closed).toEqual({ code: 1000, reason: '', clean: true });
});

test.each([
  ['sendFrame', (conn) => conn.sendFrame(close(1011))],
  ['a failed sendStream', (conn) => failure(conn.sendStream(['a', 5]))],
])('a close by %s reaches an answer that lies behind unread messages', async (_, closeIt) => {
  const { client, server } = await linked();
  server.send(Buffer.alloc(3 * MiB));
  await until(() => isPaused(client));
  await closeIt(client);
  expect(await client.closed).toEqual({ code: 1011, reason: '', clean: true });
});

describe.each(LINKS)('over $name', (link) => {
  test.each(['client', 'server'])('both ends agree on a close by the %s', async (who) => {
    const ends = await linked(link);
    ends[who].close(4000, 'bye');
    const info = { code: 4000, reason: 'bye', clean: true };
    expect([await ends.client.closed, await ends.server.closed]).toEqual([info, info]);
  });

  test('both may close at once', async () => {
    const { client, server } = await linked(link);
    expect(await Promise.all([client.close(4001), server.close(4002)])).toMatchObject([
      { code: 4001, clean: true },
      { code: 4002, clean: true },
    ]);
  });

  test('close reaches an answer behind unread messages, and keeps them', async () => {
    const { client, server } = await linked(link);
    for (let i = 0; i < 100; i++) server.send(Buffer.alloc(50 * KiB));
    await until(() => isPaused(client));
    expect(await client.close()).toMatchObject({ clean: true });
    expect(await collect(client)).toHaveLength(100);
  });

  test('close gives up on a silent peer after closeTimeout', async () => {
    const { client, relay } = await linked(link, { client: { closeTimeout: 30 } });
    relay.silence();
    expect(await client.close()).toEqual({ code: 1006, reason: '', clean: false });
    expect(await failure(collect(client))).toMatchObject({ code: 1006, cause: { code: 'ERR_CLOSE_TIMEOUT' } });
  });
});

test('close passes over more than the queue may hold, and a late reader is told', async () => {
  const { client, server } = await linked();
  for (let i = 0; i < 20; i++) server.send(Buffer.alloc(MiB, i));
  await until(() => isPaused(client));
  expect(await client.close()).toMatchObject({ code: 1000, clean: true });
  expect((await client.receive())[0]).toBe(0);
  expect((await failure(collect(client))).message).toContain('Messages were dropped');
});
