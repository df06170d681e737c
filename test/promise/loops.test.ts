import { once } from 'node:events';
import { Readable } from 'node:stream';
import { expect, test } from 'vitest';
import { dial } from '../../src';
import { binary, close, hex, text } from '../support/peer';
import { collect, failure, withPeer } from './support';

const LOOPS = {
  messages: (conn) => conn[Symbol.asyncIterator](),
  json: (conn) => conn.json(),
  frames: (conn) => conn.frames(),
};

test.each(Object.keys(LOOPS))('a loop over %s that is left while it waits swallows nothing', async (kind) => {
  const { conn, peer } = await withPeer();
  const loop = LOOPS[kind](conn);
  const waiting = loop.next();
  await loop.return();
  expect(await waiting).toEqual({ done: true, value: undefined });

  const stream = Readable.from(LOOPS[kind](conn)).resume();
  await new Promise(setImmediate);
  await once(stream.destroy(), 'close');
  peer.send(text('1'), text('2'));
  expect(await conn.receive()).toBe('1');
});

test('json() gives parsed messages, and ends on a normal close', async () => {
  const { conn, peer } = await withPeer();
  peer.send(text('{"a":"é"}'), text('null'), binary('[1]'), close(1000));
  peer.socket.end();
  expect(await collect(conn.json())).toEqual([{ a: 'é' }, null, [1]]);
});

test.each([
  [text('{'), 1007],
  [close(1011), 1011],
])('json() throws when the connection ends otherwise', async (frame, code) => {
  const { conn, peer } = await withPeer();
  peer.send(text('1'), frame);
  peer.socket.end();
  expect(await failure(collect(conn.json()))).toMatchObject({ name: 'ConnectionClosedError', code });
});

test('a length in more bytes than it needs is accepted', async () => {
  const { conn, peer } = await withPeer();
  peer.send(hex('81 7e 0001 61'), hex('81 7f 0000000000000001 62'));
  expect([await conn.receive(), await conn.receive()]).toEqual(['a', 'b']);
});

test('the heartbeat of a connection that only listens sends pings, and never a pong that nobody asked for', async () => {
  const { conn, peer } = await withPeer({ heartbeat: { interval: 40, timeout: 0 } });
  const talking = setInterval(() => peer.send(text('')), 5);
  const opcodes = [(await peer.next()).opcode, (await peer.next()).opcode];
  clearInterval(talking);
  expect([opcodes, conn.state]).toEqual([[9, 9], 'open']);
});

test('a near miss among the heartbeat’s keys is an error that names the right one', async () => {
  await expect(dial('ws://127.0.0.1:1', { heartbeat: { intervalMs: 5 } })).rejects.toThrow('Did you mean interval?');
});
