// What speed may not change: rules 1 to 7 of docs/architecture.md, and the batching that they bound.
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Duplex } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Sender, WebSocket } from '../../src/index';
import { runChild } from '../support/child';
import { brief, event, rawServer, text } from '../support/peer';
import { block, collect, fillUp, openPair, openRaw, putUnderLoad } from '../support/sockets';

const SIZES = [0, 1, 125, 256, 257, 5000, 65_535, 65_536, 300_000];
const LINKS = [
  ['TCP', {}],
  ['TLS', { tls: true }],
  ['compressed TCP', { options: { perMessageDeflate: true } }],
];

/** Two WebSockets on streams that hand a chunk over at once, and keep it rather than copy it. */
function inMemoryPair() {
  const streams = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          streams[other].push(chunk);
          done();
        },
        final(done) {
          streams[other].push(null);
          done();
        },
      }),
  );
  const [server, client] = streams.map((stream, index) => {
    const socket = new WebSocket(null);
    socket._isServer = index === 0;
    socket.setSocket(stream);
    return socket;
  });
  return { server, client };
}

test('under load, all that one callback sends is one write', async () => {
  const { socket, peer } = await openRaw('server');
  const write = vi.spyOn(socket._socket, 'write');
  putUnderLoad();
  for (let index = 0; index < 50; index++) socket.send(`m${index}`);
  for (let index = 0; index < 50; index++) expect(brief(await peer.next())).toBe(`text m${index}`);
  // A batch is also written when it has grown old, which a busy machine can bring about.
  expect(write.mock.calls.length).toBeLessThan(10);
});

test('under a light load, each message is with the kernel when send() returns', async () => {
  const { socket } = await openRaw('server');
  block(80);
  const before = socket._socket.bytesWritten;
  for (let count = 1; count <= 64; count++) {
    socket.send('a', count % 2 ? undefined : () => {});
    expect([socket._socket.bytesWritten - before, socket._socket.writableLength]).toEqual([3 * count, 0]);
  }
});

test.each(['option', 'variable'])('with batching turned off by the %s, each send is one write', async (how) => {
  if (how === 'variable') vi.stubEnv('FRAMEWIRE_BATCHING', '0');
  const options = how === 'option' ? { batching: false } : { closeTimeout: 12_345 };
  const { socket } = await openRaw('client', { options }).finally(() => vi.unstubAllEnvs());
  const write = vi.spyOn(socket._socket, 'write');
  putUnderLoad();
  for (let count = 0; count < 200; count++) socket.send('a');
  socket._sender.sendFrame(Sender.frame('in two parts', { opcode: 1, fin: true }));
  expect(write).toHaveBeenCalledTimes(201);
});

test('under load, one turn of the event loop makes one write to a connection', async () => {
  const { socket: listener, peer } = await openRaw('server');
  const write = vi.spyOn(listener._socket, 'write');
  const talkers = Array.from({ length: 20 }, inMemoryPair);
  for (const { server } of talkers)
    server.on('message', (data) => {
      putUnderLoad();
      listener.send(String(data));
    });
  await new Promise(setImmediate);
  for (const [index, { server }] of talkers.entries()) server._socket.push(peer.encode(text(`m${index}`)));
  for (const index of talkers.keys()) expect(brief(await peer.next())).toBe(`text m${index}`);
  expect(write.mock.calls.length).toBeLessThan(10);
});

test('the socket’s bytesWritten counts every byte', async () => {
  const { socket, peer } = await openRaw('server');
  const before = socket._socket.bytesWritten;
  socket.send('hello');
  await peer.next();
  expect(socket._socket.bytesWritten - before).toBe(7);
});

test('a plain socket reads into the shared buffer unless FRAMEWIRE_PORTABLE=1', async () => {
  const { socket, peer } = await openRaw('server');
  const push = vi.spyOn(socket._socket, 'push');
  peer.send(text('a'));
  await once(socket, 'message');
  expect(push).toHaveBeenCalledTimes(process.env.FRAMEWIRE_PORTABLE === '1' ? 1 : 0);
});

test('text of every width gets the right header, masked or not', async () => {
  const { server, client } = await openPair();
  const texts = [41, 42, 63, 125, 126, 257, 21_846, 65_535, 65_536].flatMap((count) =>
    ['a', 'é', '€'].map((unit) => unit.repeat(count)),
  );
  server.on('message', (data) => server.send(String(data)));
  for (const value of texts) client.send(value);
  expect((await collect(client, texts.length)).map(String)).toEqual(texts);
});

describe('1. bytes handed to the application are its own', () => {
  test.each(LINKS)('over %s', async (_, link) => {
    const { server, client } = await openPair(link);
    const kept = [];
    const sent = [...SIZES, ...SIZES].map((size, index) => Buffer.alloc(size, index + 1));
    for (const data of sent) {
      client.send(data);
      kept.push((await once(server, 'message'))[0]);
    }
    expect(kept.map((data, index) => data.equals(sent[index]))).not.toContain(false);
  });

  test('and so are those handed to a stream that keeps them', async () => {
    const { server, client } = inMemoryPair();
    client.pause();
    for (const word of ['one', 'two', 'six']) await new Promise((resolve) => server.send(word, resolve));
    client.resume();
    expect((await collect(client, 3)).map(String)).toEqual(['one', 'two', 'six']);
  });
});

describe('2. a buffer may be changed once send() has returned', () => {
  test.each(['server', 'client'])('on a %s', async (role) => {
    const { socket, peer } = await openRaw(role);
    for (const size of SIZES.filter((size) => size <= 65_536)) {
      const data = Buffer.alloc(size, 1);
      socket.send(data);
      data.fill(2);
      expect((await peer.next()).payload.equals(Buffer.alloc(size, 1)), `${size} bytes`).toBe(true);
    }
  });

  test('and a batch that waits for a slow peer is not overwritten by later ones', async () => {
    const slow = await openPair();
    const other = await openPair();
    slow.client.pause();
    let count = 0;
    while (slow.server.bufferedAmount < 500_000) {
      slow.server.send(Buffer.alloc(40_000, count++));
      await new Promise((resolve) => other.server.send(Buffer.alloc(40_000, 0xff), resolve));
    }
    slow.client.resume();
    const messages = await collect(slow.client, count);
    expect(messages.map((data, index) => data.equals(Buffer.alloc(40_000, index)))).not.toContain(false);
  });
});

describe('3. what was sent reaches the kernel', () => {
  test.each([
    ['terminate()', (socket) => socket.terminate(), []],
    ['destroying the socket', (socket) => socket._socket.destroy(), []],
    ['ending the socket', (socket) => socket._socket.end(), []],
    ['a raw write', (socket) => socket._socket.write(Buffer.of(0x8a, 0)) && socket.terminate(), ['pong']],
  ])('before %s', async (_, act, after) => {
    const { socket, peer } = await openRaw('server');
    putUnderLoad();
    socket.send('last words');
    act(socket);
    expect(await peer.rest()).toEqual(['text last words', ...after]);
  });

  test.each(['exit', 'throw', 'exit listener', 'signal'])('before the process ends by %s', async (how) => {
    const { url, accepted } = await rawServer();
    runChild(
      (WebSocket, url, how) => {
        const socket = new WebSocket(url).on('open', () => {
          // The pongs make it a heavy load, under which only a signal may cut a batch off.
          for (let count = 0; count < (how === 'signal' ? 0 : 500); count++) socket.pong();
          if (how === 'exit listener') process.on('exit', () => socket.send('last words'));
          else socket.send('last words');
          if (how === 'signal') process.kill(process.pid, 'SIGKILL');
          if (how === 'throw') throw new Error('mine');
          process.exit();
        });
      },
      [url, how],
    );
    expect((await (await accepted).rest()).at(-1)).toBe('text last words');
  });

  test.each([
    ['fast', 0],
    ['slow', 50],
  ])('during a %s loop that never yields', async (_, pause) => {
    const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const { url, accepted } = await rawServer();
    const { exited } = runChild(
      (WebSocket, url, flag, pause) => {
        const socket = new WebSocket(url).on('open', () => {
          // At most 20 s, and too few bytes for the slow loop to fill a batch.
          for (let round = 0; round < 400; round++) {
            for (let count = 0; count < (pause ? 1 : 20_000); count++) socket.send('x');
            Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 50);
            if (require('node:fs').existsSync(flag)) process.exit(0);
          }
          process.exit(1);
        });
      },
      [url, join(folder, 'seen'), pause],
    );
    await (await accepted).next();
    writeFileSync(join(folder, 'seen'), '');
    expect((await exited).code).toBe(0);
  });

  test('under fake timers', async () => {
    const { socket, peer } = await openRaw('server');
    putUnderLoad();
    const nextTick = vi.spyOn(process, 'nextTick').mockImplementation(() => {});
    socket.send('a');
    nextTick.mockRestore();
    expect(brief(await peer.next())).toBe('text a');
  });
});

describe('4. a send’s callback runs before the reply to it', () => {
  test.each([...LINKS, ['streams that deliver at once']])('over %s', async (_, link) => {
    const { server, client } = link ? await openPair(link) : inMemoryPair();
    server.on('message', () => server.send('reply'));
    for (const size of SIZES) {
      const order = [];
      client.send(Buffer.alloc(size), () => order.push('callback'));
      await new Promise((resolve) => client.once('message', () => resolve(order.push('reply'))));
      expect(order).toEqual(['callback', 'reply']);
    }
  });

  test.each([
    ['TCP', {}, false],
    ['TLS', { tls: true }, false],
    ['TCP that is backed up', {}, true],
    ['TLS that is backed up', { tls: true }, true],
  ])('though a large message follows it, over %s', async (_, link, isBackedUp) => {
    const { server, client } = await openPair(link);
    client.on('message', (data) => {
      if (String(data.subarray(0, 8)) !== 'question') return;
      client.send('reply');
      client.pause();
    });
    const order = [];
    if (isBackedUp) fillUp(server);
    putUnderLoad();
    server.send('question', () => order.push('callback'));
    server.send(Buffer.alloc(32 << 20));
    await new Promise((resolve) => server.once('message', () => resolve(order.push('reply'))));
    expect(order).toEqual(['callback', 'reply']);
  });
});

test.each(['server', 'client'])(
  '5. a %s’s bufferedAmount is 0 until the peer stalls, and then counts each byte',
  async (role) => {
    const { socket, peer } = await openRaw(role);
    socket.send('small');
    expect(socket.bufferedAmount).toBe(0);
    peer.socket.pause();
    fillUp(socket);
    const before = socket.bufferedAmount;
    const sent = new Promise((resolve) => socket.send('small', resolve));
    expect(socket.bufferedAmount - before).toBe(role === 'server' ? 7 : 11);
    peer.socket.resume();
    await sent;
    expect(socket.bufferedAmount).toBe(0);
  },
);

test.each(LINKS)('6. messages, pings and the close frame keep their order over %s', async (_, link) => {
  const { server, client } = await openPair(link);
  const seen = [];
  client.on('message', (data) => seen.push(data.length)).on('ping', (data) => seen.push(`ping ${data}`));
  const sizes = [...SIZES.toReversed(), ...SIZES];
  for (const [index, size] of sizes.entries()) {
    server.send(index % 5 === 4 ? new Blob([Buffer.alloc(size)]) : Buffer.alloc(size), { compress: index % 3 !== 1 });
    server.ping(size);
  }
  server.close(4000);
  expect((await event(client, 'close'))[0]).toBe(4000);
  expect(seen).toEqual(sizes.flatMap((size) => [size, `ping ${size}`]));
});

test('7. a listener or a callback that throws loses nothing, its own connection’s or another’s', async () => {
  const [thrower, bystander] = [await rawServer(), await rawServer()];
  const { exited } = runChild(
    (WebSocket, throwerUrl, bystanderUrl) => {
      process.on('uncaughtException', (error) => console.log(error.message));
      const fail = (message) => {
        throw new Error(message);
      };
      const other = new WebSocket(bystanderUrl).on('open', () => {
        new WebSocket(throwerUrl).on('message', (data) => {
          other.send(`${data}1`, () => fail(`callback ${data}`));
          other.send(`${data}2`, () => String(data) === 'b' && setImmediate(process.exit));
          fail(`listener ${data}`);
        });
      });
    },
    [thrower.url, bystander.url],
  );
  (await thrower.accepted).send(text('a'), text('b'));
  expect(await (await bystander.accepted).rest()).toEqual(['text a1', 'text a2', 'text b1', 'text b2']);
  expect((await exited).stdout.trim().split('\n').sort()).toEqual([
    'callback a',
    'callback b',
    'listener a',
    'listener b',
  ]);
});

test.each([false, true])(
  'a close frame that arrives inside our own write loses no reply (under load: %s)',
  async (isLoaded) => {
    const { server, client } = inMemoryPair();
    await new Promise(setImmediate);
    const seen = [];
    server.on('message', () => {
      if (isLoaded) putUnderLoad();
      server.send('receipt');
    });
    client.on('message', (data) => {
      if (seen.push(String(data)) > 1) return;
      client.send('thanks');
      client.close(1000);
    });
    server.send('hello');
    expect((await event(client, 'close'))[0]).toBe(1000);
    expect(seen).toEqual(['hello', 'receipt']);
  },
);
