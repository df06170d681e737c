// Short ASCII messages become strings at once, in memory that all connections share.
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { binary, text } from '../support/peer';
import { runs } from '../support/seeds';
import { caughtUp, withPeer } from './support';

const size = { maxLength: 300, size: 'max' };
const message = fc.oneof(
  { arbitrary: fc.string({ unit: 'binary-ascii', ...size }), weight: 6 },
  { arbitrary: fc.string({ unit: 'binary', maxLength: 20 }), weight: 1 },
  { arbitrary: fc.uint8Array({ maxLength: 20 }).map((bytes) => Buffer.from(bytes)), weight: 1 },
);

test('connections that take turns to receive and to be read each get their own messages', async () => {
  const links = [await withPeer(), await withPeer()];
  const step = fc.tuple(fc.nat(1), fc.array(message, { maxLength: 30, size: 'max' }), fc.nat(30));
  await fc.assert(
    fc.asyncProperty(fc.array(step), async (steps) => {
      const due = [[], []];
      const read = async (side, count) => {
        for (const expected of due[side].splice(0, count)) expect(await links[side].conn.receive()).toEqual(expected);
      };
      for (const [side, messages, count] of steps) {
        links[side].peer.send(...messages.map((data) => (typeof data === 'string' ? text(data) : binary(data))));
        due[side].push(...messages);
        await caughtUp(links[side].peer);
        await read(1 - side, count);
      }
      for (const side of [0, 1]) await read(side, Infinity);
    }),
    runs(40),
  );
});

test('one that has waited can still be read as JSON, as a stream, as a frame or as bytes', async () => {
  const { conn, peer } = await withPeer();
  peer.send(text('{"a":1}'), text('stream'), text('frame'), text('bytes'));
  await caughtUp(peer);
  expect(await conn.receiveJson()).toEqual({ a: 1 });
  expect(await (await conn.receiveStream()).toArray()).toEqual(['stream']);
  for await (const frame of conn.frames()) {
    expect(frame).toEqual({ opcode: 1, fin: true, payload: Buffer.from('frame') });
    break;
  }
  expect(await conn.toDuplex().take(1).toArray()).toEqual([Buffer.from('bytes')]);
});
