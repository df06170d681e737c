// A loop of sends shares one frame among its connections, and writes to all before it tidies up. Neither may show.
import { Duplex } from 'node:stream';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Hub, WebSocket } from '../../src';
import { encodeFrame, Opcode } from '../../src/frame';
import { brief, text } from '../support/peer';
import { runs } from '../support/seeds';
import { openRaw, putUnderLoad } from '../support/sockets';

const crowd = (role = 'server', options = {}) =>
  Promise.all(Array.from({ length: 8 }, () => openRaw(role, { options })));

test('each peer gets the bytes as they were at its own send, whatever else is sent between', async () => {
  const members = await crowd();
  const values = ['', 'é'.repeat(70), 'x'.repeat(70_000), ...[3, 300, 20_000].map((size) => Buffer.alloc(size, 'a'))];
  const loop = fc.record({
    value: fc.constantFrom(...values),
    // For each member, in turn.
    twists: fc.array(fc.constantFrom(...Array(8).fill('none'), 'skip', 'change', 'type', 'aside', 'callback'), {
      minLength: members.length,
      maxLength: members.length,
    }),
  });
  await fc.assert(
    fc.asyncProperty(fc.array(loop, { maxLength: 6 }), async (loops) => {
      const expected = members.map(() => []);
      const callbacks = [];
      const send = (index, value, binary, callback) => {
        members[index].socket.send(value, { binary }, callback);
        expected[index].push({ opcode: binary ? Opcode.Binary : Opcode.Text, payload: Buffer.from(value) });
      };
      putUnderLoad();
      for (const { value, twists } of loops) {
        for (const [index, twist] of twists.entries()) {
          if (twist === 'change' && Buffer.isBuffer(value)) value[value.length - 1] ^= 1;
          if (twist === 'callback') callbacks.push(new Promise((done) => send(index, value, false, done)));
          else if (twist !== 'skip') send(index, value, twist === 'type');
          if (twist === 'aside') send(index, `for ${index}`, false);
        }
      }
      for (const [index, { peer }] of members.entries()) {
        for (const { opcode, payload } of expected[index]) {
          const frame = await peer.next();
          expect([frame.opcode, frame.payload.equals(payload)]).toEqual([opcode, true]);
        }
      }
      expect((await Promise.all(callbacks)).filter(Boolean)).toEqual([]);
    }),
    runs(150),
  );
});

test('fragments stay fragments', async () => {
  const members = await crowd();
  putUnderLoad();
  for (const fin of [false, false, true]) for (const { socket } of members) socket.send('a', { fin });
  for (const { peer } of members) {
    const frames = [await peer.next(), await peer.next(), await peer.next()];
    expect(frames.map((frame) => `${brief(frame)} ${frame.fin}`)).toEqual([
      'text a false',
      'continuation a false',
      'continuation a true',
    ]);
  }
});

test('clients each mask with a key of their own', async () => {
  const members = await crowd('client');
  putUnderLoad();
  for (const { socket } of members) socket.send('same');
  const frames = await Promise.all(members.map(({ peer }) => peer.next()));
  expect(new Set(frames.map(brief))).toEqual(new Set(['text same']));
  expect(new Set(frames.map(({ mask }) => mask.toString('hex'))).size).toBe(members.length);
});

test('connections with compression each compress', async () => {
  const members = await crowd('server', { perMessageDeflate: true });
  putUnderLoad();
  for (const { socket } of members) socket.send('same'.repeat(100));
  for (const { peer } of members) expect((await peer.next()).rsv1).toBe(true);
});

test('what a watched socket’s write sends to the others comes after their batches, and once', async () => {
  const [watched, ...others] = await crowd();
  const { write } = watched.socket._socket;
  watched.socket._socket.write = function (...args) {
    for (const { socket } of others) socket.send('second');
    others[0].socket.terminate();
    this.write = write;
    return write.apply(this, args);
  };
  const before = others.map(({ socket }) => socket._socket.bytesWritten);
  putUnderLoad();
  for (const { socket } of [watched, ...others]) socket.send('first');
  await watched.peer.next();
  for (const [index, { socket, peer }] of others.entries()) {
    socket.terminate();
    expect(await peer.rest()).toEqual(['text first', 'text second']);
    expect(socket._socket.bytesWritten - before[index]).toBe(15);
  }
});

test.each([10_000, 100_000])('a transport that changes its chunks of %i bytes spoils nobody else’s', async (size) => {
  const written = Array.from({ length: 8 }, () => []);
  const sockets = written.map((chunks) => {
    const write = (chunk, _, done) => {
      chunks.push(Buffer.from(chunk));
      chunk.fill(0);
      done();
    };
    const socket = new WebSocket(null);
    socket.setSocket(new Duplex({ read() {}, write }));
    return socket;
  });
  const message = 'x'.repeat(size);
  const hub = new Hub();
  for (const socket of sockets) hub.subscribe(socket, 'all');
  putUnderLoad();
  for (const socket of sockets) socket.send(message);
  await new Promise(setImmediate);
  hub.publish('all', message);
  for (const socket of sockets) socket.terminate();
  const frame = encodeFrame(text(message));
  for (const chunks of written) expect(Buffer.concat(chunks).equals(Buffer.concat([frame, frame]))).toBe(true);
});
