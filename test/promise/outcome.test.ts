import { expect, test, vi } from 'vitest';
import { dial, Hub } from '../../src';
import { deferred, start } from '../server/support';
import { close, hex, pong, rawClient, rawServer, text } from '../support/peer';

async function open() {
  const { url, accepted } = await rawServer();
  return { connection: await dial(url), peer: await accepted };
}

test('error tells that a hub dropped a connection as too slow', async () => {
  const accepted = deferred();
  const { port } = await start({}, (connection) => accepted.resolve(connection) ?? connection.closed);
  (await rawClient(port)).socket.pause();
  const connection = await accepted.promise;
  const hub = new Hub({ maxBufferedAmount: 1 << 20 });
  hub.subscribe(connection, 'feed');
  expect(connection.error).toBeUndefined();
  for (let count = 0; count < 64; count++) hub.publish('feed', Buffer.alloc(1 << 20));
  await connection.closed;
  expect(connection.error).toMatchObject({ name: 'BufferLimitError' });
});

test.each([
  ['a bad frame', hex('8300'), 'ERR_RESERVED_OPCODE'],
  ['a close frame', close(4000), undefined],
])('error tells of a fault, and only of one: %s', async (_name, frame, code) => {
  const { connection, peer } = await open();
  peer.socket.end(peer.encode(frame));
  await connection.closed;
  expect(connection.error?.code).toBe(code);
});

test('an empty pong answers the oldest ping, unless the peer is known to echo payloads', async () => {
  const { connection, peer } = await open();
  const log = [];
  const ping = (name) => connection.ping().then(() => log.push(name));
  const pings = [ping('first'), ping('second'), ping('third'), ping('fourth')];
  const frames = [await peer.next(), await peer.next(), await peer.next(), await peer.next()];
  peer.send(pong(''), pong(frames[1].payload), pong(''), pong(frames[3].payload), pong(frames[2].payload));
  await Promise.all(pings);
  expect(log).toEqual(['first', 'second', 'fourth', 'third']);
});

test("the pong to the heartbeat's ping does not answer the application's", async () => {
  const { url, accepted } = await rawServer();
  const connection = await dial(url, { heartbeat: { interval: 20, timeout: 60_000 } });
  const peer = await accepted;
  await peer.next();
  const onPong = vi.fn();
  const pinging = connection.ping().then(onPong);
  peer.send(pong(''), text('after'));
  await connection.receive();
  expect(onPong).not.toHaveBeenCalled();
  let frame = await peer.next();
  while (frame.payload.length === 0) frame = await peer.next();
  peer.send(pong(frame.payload));
  await pinging;
});
