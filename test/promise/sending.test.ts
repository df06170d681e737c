import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { BufferLimitError } from '../../src';
import { brief, close, hex } from '../support/peer';
import { collect, failure, isPending, KiB, LINKS, linked, MiB, withPeer } from './support';

const NOISE = randomBytes(MiB);
/** More than the kernel's buffers take on loopback. */
const flood = () => Buffer.alloc(24 * MiB, NOISE);
/** Stored blocks keep the compressor in the path, at a fraction of the time. */
const quick = (link) => ({
  ...link,
  perMessageDeflate: link.perMessageDeflate && { zlibDeflateOptions: { level: 0 } },
});

test('sends strings as text and every kind of bytes as binary', async () => {
  const { conn, peer } = await withPeer();
  const { buffer } = Uint8Array.of(1, 2, 3, 4);
  for (const data of ['é', hex('ff'), buffer, new DataView(buffer, 1, 2), new Uint16Array(buffer, 2)]) conn.send(data);
  conn.terminate();
  expect(await peer.rest()).toEqual(['text é', 'binary ff', 'binary 01020304', 'binary 0203', 'binary 0304']);
});

test.each([[undefined], [null], [1], [{}], [[1]]])('refuses to send %j, and stays open', async (data) => {
  const { conn } = await withPeer();
  expect(await failure(conn.send(data))).toBeInstanceOf(TypeError);
  expect(conn.state).toBe('open');
});

test('a send whose signal has aborted sends nothing', async () => {
  const { conn, peer } = await withPeer();
  expect(await failure(conn.send('no', { signal: AbortSignal.abort('why') }))).toBe('why');
  await conn.send('yes');
  expect(brief(await peer.next())).toBe('text yes');
});

test('fragmentSize splits what is larger', async () => {
  const { conn, peer } = await withPeer({ fragmentSize: 3 });
  for (const data of ['abc', 'abcdefg', '']) conn.send(data);
  conn.terminate();
  expect(await peer.rest()).toEqual(['text abc', 'text abc', 'continuation def', 'continuation g', 'text']);
});

test('flush tells of a send that came too late, and otherwise resolves after a close', async () => {
  const { conn, peer } = await withPeer();
  conn.send('in time');
  conn.close();
  peer.socket.end(peer.encode(close(1000)));
  await conn.flush();
  conn.send('too late');
  expect(await failure(conn.flush())).toMatchObject({ name: 'ConnectionClosedError', code: 1000 });
});

describe.each(LINKS)('over $name', (link) => {
  test.each([undefined, 70_000])('concurrent sends keep their order, with fragmentSize %s', async (fragmentSize) => {
    const { client, server } = await linked(link, { server: { fragmentSize } });
    const sizes = [1, MiB, 0, 70 * KiB, 10, 300 * KiB, 5000];
    const messages = sizes.map((size, i) => (i % 3 ? NOISE.subarray(0, size) : 'é'.repeat(size)));
    const received = collect(client);
    await Promise.all([...messages.map((message) => server.send(message)), server.close()]);
    const isSame = (got, i) => typeof got === typeof messages[i] && Buffer.from(got).equals(Buffer.from(messages[i]));
    expect((await received).map(isSame)).toEqual(sizes.map(() => true));
  });

  test.each([10 * KiB, 64 * KiB, 700 * KiB])('a buffer of %i may be reused after an awaited send', async (size) => {
    const { client, server } = await linked(quick(link));
    const count = Math.ceil((12 * MiB) / size);
    const buffer = Buffer.alloc(size);
    const received = collect(client);
    for (let i = 0; i < count; i++) {
      await server.send(buffer.fill(i));
      expect(server.bufferedAmount).toBeLessThan(128 * KiB);
    }
    buffer.fill('spoilt');
    await server.close();
    expect((await received).filter((message, i) => message.equals(buffer.fill(i))).length).toBe(count);
  });

  test('send and flush wait out a stall, and an abort ends only the wait', async () => {
    const { client, server, relay } = await linked(quick(link));
    relay.down.stall();
    const stop = new AbortController();
    const [sent, aborted, flushed] = [server.send(flood()), server.send('end', stop), server.flush()];
    stop.abort('why');
    expect(await failure(aborted)).toBe('why');
    expect([await isPending(sent), await isPending(flushed)]).toEqual([true, true]);
    expect(server.bufferedAmount).toBeGreaterThan(MiB);
    relay.down.pass();
    const received = Promise.all([client.receive(), client.receive()]);
    await flushed;
    expect(server.bufferedAmount).toBe(0);
    expect((await received).map(({ length }) => length)).toEqual([24 * MiB, 3]);
  });

  test('a reset rejects the sends and the flush that wait', async () => {
    const { server, relay } = await linked(quick(link));
    relay.down.stall();
    const waiting = [server.send(flood()), server.send('x'), server.flush()];
    await isPending(waiting[0]);
    relay.reset();
    for (const promise of waiting) expect(await failure(promise)).toMatchObject({ code: 1006, closedBy: 'remote' });
    expect(await failure(server.flush())).toMatchObject({ code: 1006 });
  });

  test('past maxBufferedAmount the connection fails, and says why', async () => {
    const { client, relay } = await linked(quick(link), { client: { maxBufferedAmount: 2 * MiB } });
    relay.up.stall();
    const sends = Array.from({ length: 40 }, () => client.send(NOISE));
    expect(await failure(sends.at(-1))).toMatchObject({ code: 1006, cause: expect.any(BufferLimitError) });
    expect(await failure(collect(client))).toMatchObject({ cause: { code: 'ERR_MAX_BUFFERED_AMOUNT' } });
  });

  test('a sender that awaits never meets maxBufferedAmount, however large its messages', async () => {
    const { client, server } = await linked(quick(link), { server: { maxBufferedAmount: 1000 } });
    const received = collect(client);
    for (let i = 0; i < 300; i++) await server.send(i % 30 ? NOISE.subarray(0, 900) : NOISE);
    await server.close();
    expect(await received).toHaveLength(300);
  });

  test('after writeTimeout without progress the connection fails, and says why', async () => {
    const { server, relay } = await linked(quick(link), { server: { writeTimeout: 50 } });
    relay.down.stall();
    expect(await failure(server.send(flood()))).toMatchObject({
      code: 1006,
      closedBy: 'local',
      cause: { code: 'ERR_WRITE_TIMEOUT' },
    });
  });
});

test('the queue holds 64 MiB by default', async () => {
  const { server, relay } = await linked();
  relay.down.stall();
  let most = 0;
  for (let i = 0; i < 200 && server.state === 'open'; i++) {
    most = server.bufferedAmount;
    server.send(NOISE);
  }
  expect([server.state, Math.floor(most / MiB)]).toEqual(['closing', 63]);
});

test('time spent compressing is not held against the peer', async () => {
  const { client, server } = await linked({ perMessageDeflate: true }, { server: { writeTimeout: 20 } });
  const received = client.receive();
  await server.send(Buffer.alloc(60 * MiB));
  expect((await received).length).toBe(60 * MiB);
});
