import { describe, expect, test, vi } from 'vitest';
import { dial } from '../../src';
import { brief, close, rawClient, text } from '../support/peer';
import { reservePort } from '../support/ports';
import { deferred, echo, failureOf, httpServer, never, roundTrip, start } from './support';

const turn = () => new Promise((resolve) => setImmediate(resolve));

const READERS = {
  'a loop': async (connection, work) => {
    for await (const message of connection) await work(message);
  },
  'json()': async (connection, work) => {
    for await (const value of connection.json()) await work(value);
  },
  'receive()': async (connection, work) => {
    for (;;) await work(await connection.receive());
  },
  'receiveStream()': async (connection, work) => {
    for (;;) await work((await (await connection.receiveStream()).toArray()).join(''));
  },
  'frames()': async (connection, work) => {
    for await (const { payload } of connection.frames()) await work(payload);
  },
  'one receive() and a return': async (connection, work) => work(await connection.receive()),
  'one receive() and a wait for the close': async (connection, work) => {
    await work(await connection.receive());
    await connection.closed;
  },
};

test.each(Object.keys(READERS))('with %s, the taken message gets its reply, and no other is taken', async (name) => {
  const [taken, proceed] = [deferred(), deferred()];
  const log = [];
  const { service, port, errors } = await start({}, async (connection) => {
    void connection.closed.then(() => {});
    try {
      await READERS[name](connection, async (message) => {
        log.push(`took ${message}`);
        taken.resolve();
        await proceed.promise;
        await connection.send(`reply to ${message}`);
      });
    } finally {
      await turn().then(turn).then(turn);
      log.push('finally');
    }
  });
  const peer = await rawClient(port, { early: [text('1'), text('2')] });
  await taken.promise;
  const drained = service.drain({ timeout: 60_000 });
  await turn();
  proceed.resolve();
  expect([brief(await peer.next()), brief(await peer.next())]).toEqual(['text reply to 1', 'close 1001']);
  peer.socket.end(peer.encode(text('3'), close(1001)));
  await drained;
  expect([log, errors]).toEqual([['took 1', 'finally'], []]);
});

test('a message that is being streamed is finished', async () => {
  const begun = deferred();
  const { service, port } = await start({}, async (connection) => {
    const stream = await connection.receiveStream();
    begun.resolve();
    await connection.send((await stream.toArray()).join(''));
  });
  const peer = await rawClient(port, { early: [text('a', { fin: false })] });
  await begun.promise;
  void service.drain({ code: 1012 });
  await turn();
  peer.send({ opcode: 0, payload: 'b' });
  expect([brief(await peer.next()), brief(await peer.next())]).toEqual(['text ab', 'close 1012']);
});

test.each([
  ['waits in its loop', echo],
  ['never reads', (connection) => connection.closed],
  ['waits for the close after one message', (connection) => connection.receive().then(() => connection.closed)],
])('a handler that %s is closed at once, and its loop ends quietly', async (_name, handler) => {
  const returned = vi.fn();
  const { service, url } = await start({}, (connection) => handler(connection).then(returned));
  const connection = await dial(url);
  await connection.send('hello');
  await connection.ping();
  await service.drain({ timeout: 60_000, code: 4000 });
  expect([await connection.closed, returned.mock.calls.length]).toEqual([{ code: 4000, reason: '', clean: true }, 1]);
});

test('the closes are spread out, the others are served meanwhile, and nobody new gets in', async () => {
  const { service, url } = await start({ port: await reservePort() });
  const [first, second] = [await dial(url), await dial(url)];
  const drained = service.drain({ spread: 600_000 });
  expect((await first.closed).code).toBe(1001);
  expect([await roundTrip(second), (await failureOf(dial(url))).code]).toEqual(['hello', 'ERR_CONNECT']);
  await second.close();
  await drained;
});

test('every connection has its turn within the spread', async () => {
  const { service, url } = await start();
  const connections = await Promise.all(Array.from({ length: 5 }, () => dial(url)));
  await service.drain({ spread: 20, timeout: 60_000 });
  for (const connection of connections) expect((await connection.closed).clean).toBe(true);
});

test('it waits for a handler whose client left earlier', async () => {
  const work = deferred();
  const { service, url } = await start({}, (connection) => connection.closed.then(() => work.promise));
  await (await dial(url)).close();
  const onDrained = vi.fn();
  const drained = service.drain().then(onDrained);
  await service.close();
  await turn();
  expect(onDrained).not.toHaveBeenCalled();
  work.resolve();
  await drained;
});

describe('when the time is up', () => {
  test('a handler that is stuck is left behind, and its client still gets the code', async () => {
    const taken = deferred();
    const { service, port } = await start({}, (connection) => connection.receive().then(taken.resolve).then(never));
    const peer = await rawClient(port, { early: [text('1')] });
    await taken.promise;
    await service.drain({ timeout: 20, spread: 600_000 });
    expect([await peer.rest(), service.connections.size]).toEqual([['close 1001'], 0]);
  });

  test('close() cuts a drain short', async () => {
    const { service, url } = await start();
    const connections = [await dial(url), await dial(url)];
    await Promise.all([service.drain({ spread: 600_000 }), service.close()]);
    expect((await connections[1].closed).code).toBe(1001);
  });
});

test('a request that is being authorized gets 503, and a given server keeps running', async () => {
  const { server, url } = await httpServer((_request, response) => response.end('page'));
  const asked = deferred();
  const { service } = await start({ server, authorize: () => never(asked.resolve()) });
  const refusal = failureOf(dial(url));
  await asked.promise;
  await service.drain();
  expect([(await refusal).status, await (await fetch(url.replace('ws', 'http'))).text()]).toEqual([503, 'page']);
});

test.each([{ code: 1006 }, { spread: -1 }, { timeout: '1' }, { timeoutMs: 1 }])(
  '%j is refused, and stops nothing',
  async (options) => {
    const { service, url } = await start();
    await expect(service.drain(options)).rejects.toThrow(new RegExp(Object.keys(options)[0]));
    expect(await roundTrip(await dial(url))).toBe('hello');
  },
);
