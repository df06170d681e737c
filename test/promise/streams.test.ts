import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { PassThrough, Readable } from 'node:stream';
import { buffer, text as readText } from 'node:stream/consumers';
import { pipeline } from 'node:stream/promises';
import { setImmediate } from 'node:timers/promises';
import { describe, expect, test } from 'vitest';
import { ProtocolError } from '../../src';
import { binary, brief, close, continuation, event, hex, ping, pong, text } from '../support/peer';
import { caughtUp, collect, failure, isPaused, isPending, KiB, LINKS, linked, MiB, until, withPeer } from './support';

const NOISE = randomBytes(3 * MiB);
const chunksOf = (bytes, size) =>
  Array.from({ length: Math.ceil(bytes.length / size) }, (_, i) => bytes.subarray(i * size, (i + 1) * size));

/** A connection whose streamed message has begun. */
async function midStream(options, streamOptions) {
  const { conn, peer } = await withPeer(options);
  const source = new PassThrough({ objectMode: true });
  const streamed = conn.sendStream(source, streamOptions);
  source.write('a');
  await peer.next();
  return { conn, peer, source, streamed };
}

describe('sendStream', () => {
  test('keeps a character whole that is cut between chunks', async () => {
    const { client, server } = await linked();
    await client.sendStream(['a\ud83c', '', '\udf0d']);
    await client.sendStream([hex('c3'), hex('a9')], { binary: false });
    await client.sendStream(['a'], { binary: true });
    await client.sendStream([]);
    client.close();
    expect(await collect(server)).toEqual(['a🌍', 'é', hex('61'), hex('')]);
  });

  test.each(['text', hex('00'), 5, null])('refuses %j as its chunks', async (chunks) => {
    const { conn } = await withPeer();
    expect(await failure(conn.sendStream(chunks))).toBeInstanceOf(TypeError);
  });

  test('other messages wait their turn, pings do not, and an abort takes a turn back', async () => {
    const { conn, peer, source } = await midStream();
    const stop = new AbortController();
    const aborted = failure(conn.send('never', stop));
    const rest = [conn.send('b'), conn.sendStream(['c']), conn.send('d'), conn.flush()];
    stop.abort('why');
    expect([await aborted, conn.bufferedAmount]).toEqual(['why', 2]);
    await caughtUp(peer);
    expect(await isPending(rest[0])).toBe(true);
    source.end();
    await Promise.all(rest);
    conn.terminate();
    expect(await peer.rest()).toEqual(['continuation', 'text b', 'text c', 'continuation', 'text d']);
  });

  test('a large message that waits its turn does not fail the stream ahead of it', async () => {
    const { conn, source, streamed } = await midStream({ maxBufferedAmount: KiB });
    const waiting = conn.send(NOISE);
    source.end('b');
    await Promise.all([streamed, waiting]);
    expect(conn.state).toBe('open');
  });

  test('a source that fails midway closes with 1011', async () => {
    const { peer, source, streamed } = await midStream();
    source.destroy(new Error('disk'));
    expect((await failure(streamed)).message).toBe('disk');
    expect(brief(await peer.next())).toBe('close 1011');
  });

  test('a source that fails while it waits its turn leaves the connection open', async () => {
    const { conn, source } = await midStream();
    const broken = new PassThrough();
    const failed = failure(conn.sendStream(broken));
    await event(broken.destroy(new Error('no such file')), 'close');
    source.end();
    expect([(await failed).message, conn.state]).toEqual(['no such file', 'open']);
  });

  test('an abort midway closes with 1011 and destroys the source', async () => {
    const stop = new AbortController();
    const { peer, source, streamed } = await midStream({}, stop);
    stop.abort('why');
    expect([await failure(streamed), source.destroyed]).toEqual(['why', true]);
    expect(brief(await peer.next())).toBe('close 1011');
  });

  test('close() does not wait for it, and what waited behind it rejects', async () => {
    const { conn, peer, source, streamed } = await midStream();
    const waiting = conn.send('b');
    conn.close();
    expect(brief(await peer.next())).toBe('close 1000');
    peer.socket.end(peer.encode(close(1000)));
    for (const promise of [streamed, waiting]) expect(await failure(promise)).toMatchObject({ code: 1000 });
    expect(source.destroyed).toBe(true);
  });
});

describe('receiveStream', () => {
  test('resolves when the message begins, and later reads wait for its end', async () => {
    const { conn, peer } = await withPeer();
    peer.send(text(hex('61c3'), { fin: false }));
    const stream = await conn.receiveStream();
    const next = conn.receive();
    peer.send(continuation('', { fin: false }), continuation(hex('a9')), text('next'));
    expect([stream.isBinary, (await collect(stream)).join(''), await next]).toEqual([false, 'aé', 'next']);
  });

  test('takes a message that is in the queue already, or empty', async () => {
    const { conn, peer } = await withPeer();
    peer.send(binary('ab'), text(''));
    await caughtUp(peer);
    expect(await buffer(await conn.receiveStream())).toEqual(hex('6162'));
    expect(await readText(await conn.receiveStream())).toBe('');
  });

  test('destroying it skips the rest of the message', async () => {
    const { conn, peer } = await withPeer();
    peer.send(binary('a', { fin: false }));
    (await conn.receiveStream()).destroy();
    peer.send(continuation(NOISE), text('next'));
    expect(await conn.receive()).toBe('next');
  });

  test('half a message does not pass for a whole one, even on a normal close', async () => {
    const { conn, peer } = await withPeer();
    peer.socket.end(peer.encode(binary('a', { fin: false }), close(1000)));
    const stream = await conn.receiveStream();
    await conn.closed;
    expect(await failure(buffer(stream))).toMatchObject({ name: 'ConnectionClosedError' });
  });

  test('a maxPayload that is set bounds it', async () => {
    const { conn, peer } = await withPeer({ maxPayload: 3 });
    peer.send(binary('ab', { fin: false }));
    const stream = await conn.receiveStream();
    peer.send(continuation('cd'));
    expect(await failure(buffer(stream))).toMatchObject({ code: 1009 });
  });
});

describe('frames', () => {
  const show = (frame) => `${brief(frame)}${frame.fin ? '' : '...'}`;

  test('gives fragments, pings and pongs', async () => {
    const { conn, peer } = await withPeer();
    const frames = collect(conn.frames());
    peer.send(text('a', { fin: false }), ping('p'), continuation('b'), pong('q'));
    peer.socket.end(peer.encode(text('c', { fin: false }), continuation(''), close(1000)));
    const expected = ['text a...', 'ping p', 'continuation b', 'pong q', 'text c...', 'continuation'];
    expect((await frames).map(show)).toEqual(expected);
  });

  test('a readTimeout in the middle of a frame loses none of it', async () => {
    const { conn, peer } = await withPeer({ readTimeout: 20 });
    peer.send(text('first'), hex('8104 6162'));
    while (!(await conn.receive().catch(() => {})));
    for (let i = 0; i < 2; i++) expect((await failure(conn.frames().next())).code).toBe('ERR_READ_TIMEOUT');
    peer.send(hex('6364'));
    await caughtUp(peer);
    expect(show((await conn.frames().next()).value)).toBe('text abcd');
  });

  test('sendFrame sends frames as they are, and messages wait for the last', async () => {
    const { conn, peer } = await withPeer({ maxBufferedAmount: 2 });
    await conn.sendFrame(text('a', { fin: false }));
    conn.send('later');
    for (const frame of [ping('p'), continuation('b'), close(4000, 'x')]) await conn.sendFrame(frame);
    peer.socket.end();
    expect(await peer.rest()).toEqual(['text a', 'ping p', 'continuation b', 'text later', 'close 4000 x']);
  });

  test.each([
    ['a stray continuation', [continuation('a')]],
    ['a message inside another', [text('a', { fin: false }), text('b')]],
    ['an unknown opcode', [{ opcode: 3 }]],
    ['a long ping', [ping('x'.repeat(126))]],
    ['a fragmented ping', [{ opcode: 9, fin: false }]],
    ['a close code that may not be sent', [{ opcode: 8, payload: hex('03ee') }]],
    ['text that is not UTF-8', [text(hex('ff'))]],
    ['text that ends within a character', [text(hex('e2'), { fin: false }), continuation(hex('82'))]],
  ])('sendFrame refuses %s, and stays open', async (_, frames) => {
    const { conn } = await withPeer();
    for (const frame of frames.slice(0, -1)) await conn.sendFrame(frame);
    expect(await failure(conn.sendFrame(frames.at(-1)))).toBeInstanceOf(ProtocolError);
    expect(conn.state).toBe('open');
  });
});

describe('toDuplex', () => {
  test('reads the bytes of all messages', async () => {
    const { conn, peer } = await withPeer();
    peer.socket.end(peer.encode(text('a'), binary(''), binary('b', { fin: false }), continuation('c'), close(1000)));
    expect(await readText(conn.toDuplex())).toBe('abc');
  });

  test('an echo through a slow step has all its replies out before the close', async () => {
    const { conn, peer } = await withPeer();
    const duplex = conn.toDuplex();
    peer.socket.end(peer.encode(binary('a'), binary('b'), binary('c'), close(1000)));
    async function* slow(chunks) {
      for await (const chunk of chunks) yield await setImmediate(chunk);
    }
    await pipeline(duplex, slow, duplex);
    expect(await peer.rest()).toEqual(['binary 61', 'binary 62', 'binary 63', 'close 1000']);
  });

  test('destroying it with an error closes with 1011', async () => {
    const { conn, peer } = await withPeer();
    conn.toDuplex().destroy(new Error('oops'));
    expect(brief(await peer.next())).toBe('close 1011');
  });

  test('a program that only writes hears of the close', async () => {
    const { conn, peer } = await withPeer();
    const duplex = conn.toDuplex();
    peer.socket.end(peer.encode(close(1000)));
    expect(await once(duplex, 'close')).toEqual([]);
  });

  test('a peer that vanishes fails a pipeline whose source is idle', async () => {
    const { conn, peer } = await withPeer();
    const piped = pipeline(new PassThrough(), conn.toDuplex());
    peer.socket.destroy();
    expect(await failure(piped)).toMatchObject({ code: 1006 });
  });
});

describe.each(LINKS)('over $name', (link) => {
  test('a streamed message is echoed as a stream, with its type', async () => {
    const { client, server } = await linked(link);
    const words = 'wörd 🌍 '.repeat(50_000);
    client.sendStream(Readable.from(chunksOf(NOISE, 100_000)));
    client.sendStream(chunksOf(Buffer.from(words), 9999), { binary: false });
    const echoed = Promise.all([client.receive(), client.receive()]);
    for (let i = 0; i < 2; i++) await server.sendStream(await server.receiveStream());
    const [first, second] = await echoed;
    expect([first.equals(NOISE), second === words]).toEqual([true, true]);
  });

  test('a stream that is not read pauses the socket', async () => {
    const { client, server } = await linked(link);
    client.send(Buffer.alloc(8 * MiB, 'abc'));
    const stream = await server.receiveStream();
    await until(() => isPaused(server));
    expect((await buffer(stream)).equals(Buffer.alloc(8 * MiB, 'abc'))).toBe(true);
  });

  test('a reset fails both ends of a stream', async () => {
    const { client, server, relay } = await linked(link);
    const source = new PassThrough();
    const streamed = client.sendStream(source);
    source.write(NOISE.subarray(0, 5000));
    const stream = await server.receiveStream();
    relay.reset();
    expect(await Promise.all([streamed, buffer(stream)].map(failure))).toMatchObject([{ code: 1006 }, { code: 1006 }]);
  });

  test('a frame that comes in many reads is given whole', async () => {
    const { client, server } = await linked(link);
    client.sendStream([NOISE.subarray(0, MiB), NOISE.subarray(MiB)]).then(() => client.close());
    const frames = await collect(server.frames());
    expect(frames.map(({ opcode, fin, payload }) => [opcode, fin, payload.length])).toEqual([
      [2, false, MiB],
      [0, false, 2 * MiB],
      [0, true, 0],
    ]);
    expect(Buffer.concat(frames.map(({ payload }) => payload)).equals(NOISE)).toBe(true);
  });

  test('a duplex that is piped to itself echoes every byte', async () => {
    const { client, server } = await linked(link);
    const [near, far] = [client.toDuplex(), server.toDuplex()];
    const [echoed] = await Promise.all([
      buffer(near),
      pipeline(far, far),
      pipeline(Readable.from(chunksOf(NOISE, 7 * KiB)), near),
    ]);
    expect(echoed.equals(NOISE)).toBe(true);
    expect(await client.closed).toEqual({ code: 1000, reason: '', clean: true });
  });
});
