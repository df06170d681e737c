// Memory belongs to one connection: rules 1, 8 and 10 of docs/architecture.md.
import { once } from 'node:events';
import { Duplex } from 'node:stream';
import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { WebSocket } from '../../src';
import { inCappedProcess, MIB } from '../harden/capped';
import { collect as collectAll, withPeer } from '../promise/support';
import { binary, close, continuation, event, ping, text } from '../support/peer';
import { collect, fillUp, openRaw, putUnderLoad } from '../support/sockets';

const SIZES = [0, 1, 64, 65, 257, 5000, 300_000];
const slack = (data) => data.buffer.byteLength - data.length;
const deflated = (data) => deflateRawSync(data, { finishFlush: 2 }).subarray(0, -4);

describe('what the application is given is all of its ArrayBuffer', () => {
  test.each(['server', 'client'])('on a %s of the ws API', async (role) => {
    const { socket, peer } = await openRaw(role, { options: { perMessageDeflate: true } });
    const given = [collect(socket, 3 * SIZES.length), collect(socket, 1, 'ping')];
    for (const size of SIZES) {
      const data = Buffer.alloc(size, 'a');
      peer.send(binary(data), binary(deflated(data), { rsv1: true }));
      peer.send(text(data, { fin: false }), continuation('b', { fin: false }), continuation('c'));
    }
    peer.send(ping('p'));
    expect(new Set((await Promise.all(given)).flat().map(slack))).toEqual(new Set([0]));
  });

  test('in each fragment of a message', async () => {
    const { socket, peer } = await openRaw('server');
    socket.binaryType = 'fragments';
    peer.send(binary('a', { fin: false }), continuation(Buffer.alloc(MIB)));
    expect((await once(socket, 'message'))[0].map(({ buffer }) => buffer.byteLength)).toEqual([1, MIB]);
  });

  test('in each frame of the promise API', async () => {
    const { conn, peer } = await withPeer();
    const frames = collectAll(conn.frames());
    peer.send(text('a'), binary('b', { fin: false }), continuation(Buffer.alloc(3 * MIB)), close(1000));
    peer.socket.end();
    expect((await frames).map(({ payload }) => payload.buffer.byteLength)).toEqual([1, 1, 3 * MIB]);
  });

  test('and so is what a stream of the program’s own is given', () => {
    const chunks = [];
    const socket = new WebSocket(null);
    socket.setSocket(new Duplex({ read() {}, write: (chunk, _, done) => done(void chunks.push(chunk)) }));
    for (const size of SIZES) socket.send(Buffer.alloc(size));
    socket.terminate();
    expect(new Set(chunks.map(slack))).toEqual(new Set([0]));
  });
});

test('transferring a message takes nothing from the next, on this connection or another', async () => {
  const [first, second] = [await openRaw('server'), await openRaw('server')];
  const transfer = (data) => String(Buffer.from(structuredClone(data.buffer, { transfer: [data.buffer] })));
  for (const { socket, peer } of [first, second]) {
    const seen = [];
    socket.on('message', (data) => seen.push(transfer(data))).on('ping', (data) => seen.push(transfer(data)));
    const closed = event(socket, 'close');
    peer.send(
      ...SIZES.map((size) => text('x'.repeat(size))),
      ping(''),
      text('', { fin: false }),
      continuation(''),
      close(),
    );
    peer.socket.end();
    expect(transfer((await closed)[1])).toBe('');
    expect(seen).toEqual([...SIZES.map((size) => 'x'.repeat(size)), '', '']);
  }
});

describe('a limit bounds memory', () => {
  test.each([
    ['callbacks', (socket) => socket.send('', () => {})],
    ['frames that wait for a Blob', (socket) => socket.send('')],
  ])('with empty messages and their %s', async (kind, send) => {
    const { socket, peer } = await openRaw('server', { options: { maxBufferedAmount: 12 * MIB } });
    peer.socket.pause();
    if (kind === 'callbacks') fillUp(socket);
    else socket.send(new Blob(['a']));
    const failed = once(socket, 'error');
    let count = 0;
    for (putUnderLoad(); socket.readyState === WebSocket.OPEN && count < 1e6; count++) send(socket);
    expect(count).toBeLessThan(50_000);
    expect((await failed)[0].code).toBe('ERR_MAX_BUFFERED_AMOUNT');
  });

  test('with empty messages that wait for a streamed one', async () => {
    const { conn } = await withPeer({ maxBufferedAmount: MIB });
    await conn.sendFrame(binary('a', { fin: false }));
    let count = 0;
    for (; conn.state === 'open' && count < 1e6; count++) conn.send('');
    expect(count).toBeLessThan(5000);
  });

  test('with sends that each wait on a signal', async () => {
    const { conn, peer } = await withPeer({ maxBufferedAmount: 8 * MIB });
    peer.socket.pause();
    while (conn.bufferedAmount < MIB) conn.send(Buffer.alloc(MIB));
    let count = 0;
    for (; conn.state === 'open' && count < 1e5; count++) conn.send('', { signal: new AbortController().signal });
    expect(count).toBeLessThan(10_000);
  });

  test.each(['slices', 'strings'])('with %s cut from larger ones', async (kind) => {
    const grown = await inCappedProcess(async (WebSocket, held, kind) => {
      const socket = new WebSocket(null);
      socket.setSocket(new (require('node:stream').Duplex)({ read() {}, write() {} }));
      const before = await held();
      socket.send(kind === 'slices' ? 'never written' : new Blob(['a']));
      for (let count = 0; count < 40; count++) {
        const large = Buffer.alloc(1 << 20, 97 + (count % 26));
        socket.send(kind === 'slices' ? large.subarray(0, 1 << 16) : large.toString().slice(0, 100));
      }
      return (await held()) - before + socket.readyState;
    }, kind);
    expect(grown).toBeLessThan(5 * MIB);
  });

  test('with a paused stream that is fed one byte at a time, each a slice of a larger read', async () => {
    const { grown, text } = await inCappedProcess(async (WebSocket, held) => {
      const stream = new (require('node:stream').Duplex)({ read() {}, highWaterMark: 65_536 });
      const socket = new WebSocket(null);
      socket._isServer = false;
      socket.setSocket(stream);
      socket.pause();
      const before = await held();
      for (const byte of Buffer.concat([Buffer.of(0x81, 126, 0x27, 0x10), Buffer.alloc(10_000, 'ab')])) {
        stream.push(Buffer.alloc(8192, byte).subarray(0, 1));
      }
      const grown = (await held()) - before;
      socket.resume();
      return { grown, text: String((await require('node:events').once(socket, 'message'))[0]) };
    });
    expect(text).toBe('ab'.repeat(5000));
    expect(grown).toBeLessThan(MIB);
  });
});

test('a socket that borrows another’s handle leaves the reads to that one', async () => {
  const net = await import('node:net');
  const createConnection = ({ host, port }) => {
    const real = net.connect(port, host);
    const standIn = Object.assign(new net.Socket(), {
      _read() {},
      _writeGeneric: (_many, data, _encoding, done) => real.write(data, done),
      _destroy: (error, done) => real.destroy() && done(error),
    });
    real.on('connect', () => (standIn._handle = real._handle)).on('data', (chunk) => standIn.push(chunk));
    return standIn;
  };
  const { socket, peer } = await openRaw('client', { options: { createConnection } });
  peer.send(text('hello'));
  expect(String((await once(socket, 'message'))[0])).toBe('hello');
});
