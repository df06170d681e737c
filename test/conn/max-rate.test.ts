import { setTimeout as sleep } from 'node:timers/promises';
import { deflateRawSync } from 'node:zlib';
import { expect, test, vi } from 'vitest';
import { dial, WebSocketServer } from '../../src';
import { Inflater } from '../../src/deflate/inflater';
import { failure, withPeer } from '../promise/support';
import { binary, continuation, event, ping, pong, text } from '../support/peer';
import { block, collect, openRaw } from '../support/sockets';

const times = (count, frame) => Array(count).fill(frame);
const bomb = binary(deflateRawSync(Buffer.alloc(100_000), { finishFlush: 2 }).subarray(0, -4), { rsv1: true });

test.each([
  ['messages', { messages: 5 }, times(100, text('a'))],
  ['pings', { messages: 5 }, times(100, ping(''))],
  ['pongs', { messages: 5 }, times(100, pong(''))],
  ['bytes', { bytes: 1000 }, times(100, binary(Buffer.alloc(400)))],
  ['empty pings', { bytes: 100 }, times(5000, ping(''))],
  ['inflated bytes', { bytes: 1000 }, [bomb]],
  ['empty fragments', { bytes: 100 }, [text('', { fin: false }), ...times(5000, continuation('', { fin: false }))]],
])('too many %s close the connection with 1008', async (_, maxRate, frames) => {
  for (const role of ['server', 'client']) {
    const { socket, peer } = await openRaw(role, { options: { maxRate, perMessageDeflate: true } });
    const failed = event(socket, 'error');
    peer.send(...frames);
    expect((await peer.rest()).at(-1)).toBe('close 1008');
    expect((await failed)[0]).toMatchObject({ code: 'ERR_MAX_RATE', message: expect.stringContaining('maxRate') });
  }
});

test('a burst of one second’s worth passes, a message in fragments counts once, and the allowance comes back', async () => {
  const { socket, peer } = await openRaw('server', { options: { maxRate: { messages: 100, bytes: 1000 } } });
  peer.send(...times(99, text('0123456789')), text('01234', { fin: false }), continuation('56789'));
  await collect(socket, 100);
  block(60);
  peer.send(...times(5, text('0123456789')));
  await collect(socket, 5);
  expect(socket.readyState).toBe(1);
});

test.each(['paused', 'blocked'])('what piles up while this end is %s is not held against the peer', async (how) => {
  const { socket, peer } = await openRaw('server', { options: { maxRate: { messages: 1000 } } });
  if (how === 'paused') socket.pause();
  peer.send(...times(1200, text('a')));
  if (how === 'paused') await sleep(250);
  else block(250);
  socket.resume();
  expect(await Promise.race([collect(socket, 1200), event(socket, 'error')])).toHaveLength(1200);
});

test('nor is what piles up while this end lets other connections go first', async () => {
  const { socket, peer } = await openRaw('server', { options: { maxRate: { messages: 1000 } } });
  let slowLeft = 40;
  socket.on('message', () => slowLeft-- > 0 && block(10));
  peer.send(...times(1300, text('a')));
  expect(await Promise.race([collect(socket, 1300), event(socket, 'error')])).toHaveLength(1300);
});

test('nor is what piles up while a message waits to be inflated', async () => {
  const options = { maxRate: { messages: 100 }, perMessageDeflate: true };
  const { socket, peer } = await openRaw('server', { options });
  const { write } = Inflater.prototype;
  // This stands for a thread pool that is busy with other work.
  const slowWrite = vi.spyOn(Inflater.prototype, 'write').mockImplementation(function (...args) {
    setTimeout(() => write.apply(this, args), 400);
  });
  const large = deflateRawSync(Buffer.alloc(1_000_000), { finishFlush: 2 }).subarray(0, -4);
  peer.send(binary(large, { rsv1: true }), ...times(129, text('a')));
  expect(await Promise.race([collect(socket, 130), event(socket, 'error')])).toHaveLength(130);
  expect(slowWrite).toHaveBeenCalledOnce();
});

test('the allowance for a pause lasts, since a slow link takes time to bring what piled up', async () => {
  const { socket, peer } = await openRaw('server', { options: { maxRate: { messages: 100 } } });
  socket.pause();
  await sleep(250);
  socket.resume();
  await sleep(1100);
  peer.send(...times(120, text('a')));
  expect(await Promise.race([collect(socket, 120), event(socket, 'error')])).toHaveLength(120);
});

test('the promise API gives the messages within the limit, and then the cause', async () => {
  const { conn, peer } = await withPeer({ maxRate: { messages: 1 } });
  peer.send(...times(100, text('a')));
  expect(await conn.receive()).toBe('a');
  expect(await failure(conn.receive())).toMatchObject({ code: 1008, cause: { code: 'ERR_MAX_RATE' } });
});

test.each([10, { message: 10 }, { bytes: -1 }])('maxRate: %j is refused', async (maxRate) => {
  expect(() => new WebSocketServer({ noServer: true, maxRate })).toThrow(/maxRate/);
  await expect(dial('ws://127.0.0.1:1', { maxRate })).rejects.toThrow(/maxRate/);
});
