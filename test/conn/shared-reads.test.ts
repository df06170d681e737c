// A socket that reads into a shared buffer must look to a program like any other.
import { once } from 'node:events';
import { describe, expect, test } from 'vitest';
import { runChild } from '../support/child';
import { collect, openPair } from '../support/sockets';

describe.each([
  ['TCP', false],
  ['TLS', true],
])('over %s', (_, tls) => {
  test('a reader that pauses at every message leaves the rest with the peer', async () => {
    const { server, client } = await openPair({ tls });
    let mostBuffered = 0;
    server.on('message', () => {
      mostBuffered = Math.max(mostBuffered, server._socket.readableLength);
      server.pause();
      setImmediate(() => server.resume());
    });
    const received = collect(server, 2000);
    for (let count = 0; count < 2000; count++) client.send(Buffer.alloc(16_000));
    await received;
    // What one read of the socket brings, and the stream’s high-water mark.
    expect(mostBuffered).toBeLessThan((tls ? 512 : 2048) * 1024);
  });

  test('a socket that the program has paused hears that the peer has gone', async () => {
    const { server, client } = await openPair({ tls });
    await new Promise(setImmediate);
    server._socket.pause();
    client.terminate();
    expect((await once(server, 'close'))[0]).toBe(1006);
  });

  test.each(['listener', 'emit'])('a program that wraps the socket’s %s sees every byte', async (wrapped) => {
    const { server, client } = await openPair({ tls });
    const socket = server._socket;
    const [listener] = socket.listeners('data');
    const { emit } = socket;
    let seen = 0;
    if (wrapped === 'emit') {
      socket.emit = (name, ...args) => {
        if (name === 'data') seen += args[0].length;
        return emit.call(socket, name, ...args);
      };
    } else {
      socket.off('data', listener).on('data', (chunk) => {
        seen += chunk.length;
        listener.call(socket, chunk);
      });
    }
    client.send('hello');
    await once(server, 'message');
    expect(seen).toBe(11);
  });
});

test('a listener that throws while the stream empties its buffer still gets the rest', async () => {
  const { exited } = runChild((WebSocket) => {
    process.on('uncaughtException', (error) => console.log(error.message));
    const stream = new (require('node:stream').Duplex)({ read() {} });
    const socket = new WebSocket(null);
    socket._isServer = false;
    socket.setSocket(stream);
    socket.on('message', (data) => {
      throw new Error(String(data));
    });
    socket.pause();
    for (const letter of 'abc') stream.push(Buffer.from(`\x81\x01${letter}`, 'latin1'));
    setImmediate(() => socket.resume());
  }, []);
  expect((await exited).stdout.trim().split('\n')).toEqual(['a', 'b', 'c']);
});
