// No connection holds the event loop: rule 9 of docs/architecture.md. These tests count the work that is done in each
// turn of the loop. `npm run bench -- neighbour` has the times.
import { Duplex } from 'node:stream';
import { deflateRawSync } from 'node:zlib';
import { describe, expect, onTestFinished, test } from 'vitest';
import { dial, WebSocketServer } from '../../src';
import { kEndpoint } from '../../src/conn/endpoint';
import { Deflater } from '../../src/deflate/deflater';
import { linked, until, withPeer } from '../promise/support';
import { binary, close, continuation, event, KEY, ping, pong, rawServer, text } from '../support/peer';
import { block, collect, openPair, openRaw } from '../support/sockets';

/** `count()` notes one piece of work. `done` gives how many there were in each turn that had any. */
function perTurn(total) {
  const turns = [];
  let isCounting = false;
  let finish;
  let left = total;
  // It runs all the time, so that it comes before the immediate with which a connection goes on in the next turn.
  let ticker = setImmediate(function tick() {
    isCounting = false;
    ticker = setImmediate(tick);
  });
  onTestFinished(() => clearImmediate(ticker));
  const count = () => {
    if (!isCounting) turns.push(0);
    isCounting = true;
    turns[turns.length - 1]++;
    if (--left === 0) finish(turns);
  };
  return { count, done: new Promise((resolve) => (finish = resolve)) };
}

const flood = (peer, frame, count) => peer.socket.write(Buffer.concat(Array(count).fill(peer.encode(frame))));
const afterFirst = (turns) => Math.max(...turns.slice(1));
const median = (turns) => turns.toSorted((one, other) => one - other)[turns.length >> 1];

/** For work of 1 ms a piece. A machine that stalls earns a slice of up to 4 ms, so only the median is held to `usual`. */
function expectShortTurns(turns, usual) {
  expect(median(turns)).toBeLessThanOrEqual(usual);
  expect(afterFirst(turns)).toBeLessThanOrEqual(4 + usual);
  expect(turns.length).toBeGreaterThan(2);
}

describe('a flood is read a little in each turn', () => {
  test.each([
    ['message', text('1')],
    ['ping', ping('')],
    ['pong', pong('')],
    ['message', text(deflateRawSync('1', { finishFlush: 2 }).subarray(0, -4), { rsv1: true })],
  ])('of tiny frames, each a %s', async (name, frame) => {
    const { socket, peer } = await openRaw('server', { options: { perMessageDeflate: true } });
    const { count, done } = perTurn(20_000);
    socket.on(name, count);
    flood(peer, frame, 20_000);
    expect(Math.max(...(await done))).toBeLessThanOrEqual(1024);
  });

  test('with a slow listener', async () => {
    const { socket, peer } = await openRaw('server');
    const { count, done } = perTurn(50);
    socket.on('message', () => count(block(1)));
    flood(peer, text('1'), 50);
    expectShortTurns(await done, 2);
  });

  test('with a listener that is slow after an await', async () => {
    const { socket, peer } = await openRaw('server');
    const { count, done } = perTurn(200);
    socket.on('message', async () => count(block(await 1)));
    flood(peer, text('1'), 200);
    const turns = await done;
    expect(turns[0]).toBeLessThanOrEqual(64 + 3);
    expectShortTurns(turns, 2);
  });

  test('with a listener that broadcasts to a crowd after an await', async () => {
    const server = new WebSocketServer({ noServer: true });
    const headers = { upgrade: 'websocket', 'sec-websocket-key': KEY, 'sec-websocket-version': '13' };
    for (let index = 0; index < 2000; index++) {
      const stream = new Duplex({ read() {}, write: (_chunk, _encoding, done) => done() });
      server.handleUpgrade({ method: 'GET', headers }, stream, Buffer.alloc(0), () => {});
    }
    onTestFinished(() => {
      for (const member of server.clients) member.terminate();
    });
    expect(server.clients.size).toBe(2000);

    const { socket, peer } = await openRaw('server');
    const { count, done } = perTurn(200);
    socket.on('message', async () => {
      count(block(await 1));
      for (const member of server.clients) member.send('1');
    });
    flood(peer, text('1'), 200);
    // The longest slice is 4 ms, and its longest extension 18.
    const turns = await done;
    expect(turns[0]).toBeLessThanOrEqual(64 + 3);
    expect(afterFirst(turns)).toBeLessThanOrEqual(4 + 18);
  });

  test.each(['loop', 'receive', 'frames'])('by a slow handler of the promise API, with %s', async (how) => {
    const { conn, peer } = await withPeer();
    const { count, done } = perTurn(60);
    flood(peer, text('1'), 60);
    const source = how === 'loop' ? conn[Symbol.asyncIterator]() : conn.frames();
    for (let index = 0; index < 60; index++) {
      await (how === 'receive' ? conn.receive() : source.next());
      count(block(1));
    }
    expectShortTurns(await done, 3);
  });
});

describe('in a process whose turns are long', () => {
  function keepBusy(milliseconds) {
    let step = setImmediate(function work() {
      block(milliseconds);
      step = setImmediate(work);
    });
    onTestFinished(() => clearImmediate(step));
  }

  // A fixed slice would allow one of these messages in each turn.
  test.each([
    ['a listener', () => block(0.6)],
    ['a listener that awaits', async () => block(await 0.6)],
  ])('%s gets more time in each', async (_, work) => {
    const { socket, peer } = await openRaw('server');
    const { count, done } = perTurn(150);
    socket.on('message', async () => count(await work()));
    keepBusy(30);
    flood(peer, text('1'), 150);
    expect(afterFirst(await done)).toBeGreaterThanOrEqual(3);
  });
});

test('many floods do not lengthen each other’s slices', async () => {
  const flooders = await Promise.all(Array.from({ length: 12 }, () => openRaw('server')));
  const counters = flooders.map(({ socket, peer }) => {
    const { count, done } = perTurn(20);
    socket.on('message', () => count(block(1)));
    flood(peer, text('1'), 20);
    return done;
  });
  expect(median((await Promise.all(counters)).flat())).toBeLessThanOrEqual(2);
});

test('replies that queued up behind a large one are compressed a few in each turn', async () => {
  const { server, client } = await openPair({ options: { perMessageDeflate: true } });
  const { count, done } = perTurn(40);
  const { compressNow } = Deflater.prototype;
  onTestFinished(() => void Object.assign(Deflater.prototype, { compressNow }));
  Deflater.prototype.compressNow = function (...args) {
    count(block(1));
    return compressNow.apply(this, args);
  };
  const received = collect(client, 41);
  server.send(Buffer.alloc(100_000));
  for (let index = 0; index < 40; index++) server.send(String(index));
  expectShortTurns(await done, 2);
  expect((await received).slice(1).map(Number)).toEqual([...Array(40).keys()]);
});

describe('in the middle of a flood', () => {
  test('terminate() lets at most 4 KiB of frames through', async () => {
    const { socket, peer, closed } = await openRaw('server');
    let late = -1;
    socket.on('message', () => ++late === 0 && socket.terminate());
    flood(peer, binary(''), 100_000);
    await closed;
    expect(late).toBeLessThanOrEqual(4096 / 6);
  });

  test('pause() does the same, and resume() brings all the rest', async () => {
    const { socket, peer } = await openRaw('server');
    let late = -1;
    socket.on('message', () => ++late === 0 && socket.pause());
    const all = collect(socket, 50_000);
    flood(peer, binary(''), 50_000);
    await until(() => socket._socket.readableLength > 0 || late > 0);
    for (let turn = 0; turn < 20; turn++) await new Promise(setImmediate);
    expect(late).toBeLessThanOrEqual(4096 / 6);
    socket.resume();
    expect(await all).toHaveLength(50_000);
  });
});

test.each([
  ['plain', false, binary(Buffer.alloc(100))],
  ['with compression', true, text(deflateRawSync('1', { finishFlush: 2 }).subarray(0, -4), { rsv1: true })],
])(
  'a socket that was paused in mid-read still hears that the peer has closed: %s',
  async (_, perMessageDeflate, frame) => {
    const { socket, peer, closed } = await openRaw('server', { options: { perMessageDeflate } });
    const all = collect(socket, 100);
    socket.on('message', () => socket.pause());
    peer.send(...Array(100).fill(frame), close(1000));
    peer.socket.end();
    expect([await closed, (await all).length]).toEqual(['1000', 100]);
  },
);

test('a connection closes though a fault stops its reader after the stream has closed', async () => {
  const { url, accepted } = await rawServer({ headers: ['Sec-WebSocket-Extensions: permessage-deflate'] });
  const conn = await dial(url, { perMessageDeflate: true });
  const peer = await accepted;
  const empty = Buffer.alloc(0);
  peer.send(
    text('{'),
    text(empty, { rsv1: true, fin: false }),
    ...Array(3000).fill(continuation(empty, { fin: false })),
  );
  await new Promise(setImmediate);
  const { stream } = conn[kEndpoint];
  while (stream.bytesRead < 6000) await new Promise(setImmediate);
  await event(stream.destroy(), 'close');
  await expect(conn.receiveJson()).rejects.toMatchObject({ code: 1007 });
  expect((await conn.closed).clean).toBe(false);
});

test('awaited sends that are compressed let the event loop go round', async () => {
  const { server } = await linked({ perMessageDeflate: true });
  const { count, done } = perTurn(200);
  for (let index = 0; index < 200; index++) count(await server.send('x'.repeat(4000)));
  expect(Math.max(...(await done))).toBeLessThanOrEqual(24);
});

describe('many fragments', () => {
  const inFragments = (peer, size, count) => {
    peer.send(binary(Buffer.alloc(size, 1), { fin: false }));
    flood(peer, continuation(Buffer.alloc(size, 1), { fin: false }), count - 2);
    peer.send(continuation(Buffer.alloc(size, 1)));
  };

  test.each(['server', 'client'])('pass the default limit of a %s if they average 32 bytes', async (role) => {
    const { socket, peer } = await openRaw(role);
    socket.binaryType = 'fragments';
    inFragments(peer, 32, 20_000);
    const [fragments] = await event(socket, 'message');
    expect(Buffer.concat(fragments).equals(Buffer.alloc(32 * 20_000, 1))).toBe(true);
    expect(fragments).toHaveLength(16_385);
  });

  test('and that of the promise API', async () => {
    const { conn, peer } = await withPeer();
    inFragments(peer, 64, 65_536);
    expect(await conn.receive()).toHaveLength(4 << 20);
  });

  test.each([
    ['the default, if they are smaller', {}, 31],
    ['a limit that is set, even to the same number', { maxFragments: 16_384 }, 64],
  ])('do not pass %s', async (_, options, size) => {
    const { peer } = await openRaw('server', { options });
    inFragments(peer, size, 16_385);
    expect(await peer.rest()).toEqual(['close 1008']);
  });
});
