import { once } from 'node:events';
import net from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial, serve, upgrade, WebSocketServer } from '../../src';
import { makeCertificate } from '../support/certificate';
import { event, rawClient, upgradeRequest } from '../support/peer';
import { deferred, echo, failureOf, httpServer, roundTrip, start } from './support';

const certificate = makeCertificate();
const saying = (word) => (connection) => connection.send(word);
const heardAt = async (url) => (await dial(url)).receive();

describe('options', () => {
  const own = { host: '127.0.0.1', port: 0 };

  test.each([
    [{}, /either a port or a server/],
    [{ ...own, server: {} }, /either a port or a server/],
    [{ server: {}, tls: {} }, /its own TLS/],
    [{ ...own, path: 'chat' }, /start with a slash/],
    [{ ...own, origins: ['https://*.app.test'] }, /whole origins/],
    [{ ...own, authorize: null }, /authorize must be a function/],
    [{ ...own, protocols: ['a b'] }, /subprotocol/],
    [{ ...own, maxConnections: -1 }, /maxConnections/],
  ])('%j is rejected', async (options, message) => {
    await expect(serve(options, echo)).rejects.toThrow(message);
  });

  test('a port in use is rejected', async () => {
    await expect(serve({ ...own, port: (await start()).port }, echo)).rejects.toMatchObject({ code: 'EADDRINUSE' });
  });
});

describe('a handler', () => {
  test('that returns closes with 1000, behind what it sent', async () => {
    const connection = await dial((await start({}, saying('bye'))).url);
    expect(await connection.receive()).toBe('bye');
    expect(await connection.closed).toEqual({ code: 1000, reason: '', clean: true });
  });

  test.each([
    [
      'throws',
      (error) => {
        throw error;
      },
    ],
    ['rejects', (error) => Promise.reject(error)],
  ])('that %s closes its own connection with 1011, and is reported', async (_name, fail) => {
    const error = new Error('secret');
    const onError = vi.fn();
    const { url } = await start({ onError }, (connection) => (connection.url === '/' ? echo(connection) : fail(error)));
    const other = await dial(url);
    expect(await (await dial(`${url}fail`)).closed).toEqual({ code: 1011, reason: '', clean: true });
    expect(onError.mock.calls.map(([error, { url }]) => [error, url])).toEqual([[error, '/fail']]);
    expect(await roundTrip(other)).toBe('hello');
  });

  test.each([
    ['is not set', undefined],
    ['throws', () => JSON.parse('')],
  ])('is reported on the console when onError %s', async (_name, onError) => {
    const log = vi.spyOn(console, 'error').mockImplementation(() => {});
    onTestFinished(() => log.mockRestore());
    const error = new Error('fault');
    await (await dial((await start({ onError }, () => Promise.reject(error))).url)).closed;
    expect(log.mock.calls.map(([logged]) => logged.errors?.[0] ?? logged)).toEqual([error]);
  });

  test('that ends because its own peer went is not reported', async () => {
    const ended = deferred();
    const { url, errors } = await start({}, (connection) => echo(connection).finally(ended.resolve));
    (await dial(url)).terminate();
    await ended.promise;
    await new Promise(setImmediate);
    expect(errors).toEqual([]);
  });

  test('that ends because another connection closed is reported', async () => {
    const upstream = await start({}, () => {});
    const { url, errors } = await start({}, () => heardAt(upstream.url));
    expect((await (await dial(url)).closed).code).toBe(1011);
    expect(errors).toMatchObject([{ name: 'ConnectionClosedError' }]);
  });
});

test('maxConnections refuses with 503 until one has closed', async () => {
  const { url, service } = await start({ maxConnections: 2 });
  const results = await Promise.allSettled([dial(url), dial(url), dial(url)]);
  const body = 'The server has too many connections';
  expect(results.flatMap(({ reason }) => reason ?? [])).toMatchObject([{ status: 503, body }]);
  await [...service.connections][0].close();
  expect(service.connections.size).toBe(1);
  expect(await roundTrip(await dial(url))).toBe('hello');
});

describe('close()', () => {
  test.each([undefined, certificate])(
    'says 1001, drops sockets that never asked, and frees the port (%#)',
    async (tls) => {
      const { url, port, service } = await start({ tls });
      const idle = net
        .connect(port, '127.0.0.1')
        .on('error', () => {})
        .resume();
      const idleClosed = event(idle, 'close');
      await once(idle, 'connect');
      const connection = await dial(url, { tls: { ca: certificate.cert } });
      await Promise.all([service.close(), service[Symbol.asyncDispose](), idleClosed]);
      expect(await connection.closed).toEqual({ code: 1001, reason: '', clean: true });
      expect([service.connections.size, service.address()]).toEqual([0, null]);
    },
  );

  test('terminates a peer that does not answer by the deadline', async () => {
    const { port, service } = await start();
    const peer = await rawClient(port);
    await service.close({ timeout: 10 });
    expect(await peer.rest()).toEqual(['close 1001']);
  });

  test('leaves a given server running, and free to close', async () => {
    const { server, url, port } = await httpServer((_request, response) => response.end('page'));
    const { service } = await start({ server });
    const connection = await dial(url);
    await service.close();
    expect([(await connection.closed).code, server.listenerCount('upgrade')]).toEqual([1001, 0]);
    expect(await (await fetch(`http://127.0.0.1:${port}`)).text()).toBe('page');
    await once(server.close(), 'close');
  });
});

describe('on a shared server', () => {
  test('each path goes to its own service, and the rest to one without a path', async () => {
    const { server, url } = await httpServer();
    const rest = await start({ server }, saying('rest'));
    await start({ server, path: '/a' }, saying('a'));
    const wss = new WebSocketServer({ server, path: '/b' }).on('connection', (socket) => socket.send('b'));
    expect(await Promise.all(['a?x=1', 'b', 'a/'].map((path) => heardAt(url + path)))).toEqual(['a', 'b', 'rest']);
    wss.close();
    await rest.service.close();
    expect(await failureOf(dial(`${url}b`))).toMatchObject({ status: 404, body: 'There is no WebSocket at this path' });
  });

  test("another path is left to the program's own listener", async () => {
    const { server, url } = await httpServer();
    await start({ server, path: '/a' }, saying('a'));
    server.on('upgrade', async (request, socket, head) => {
      if (request.url === '/own') (await upgrade(request, socket, head)).send('own');
    });
    expect([await heardAt(`${url}a`), await heardAt(`${url}own`)]).toEqual(['a', 'own']);
  });

  test('so is another protocol, and a request that an earlier listener has upgraded', async () => {
    const { server, url, port } = await httpServer();
    const { errors, requests } = await start({ server });
    server.on('upgrade', (request, socket) => isOther(request) && socket.end('HTTP/1.1 101 Other\r\n\r\n'));
    server.prependListener('upgrade', async (...parts) => isOther(parts[0]) || (await upgrade(...parts)).send('own'));
    const isOther = ({ headers }) => headers.upgrade === 'other';
    expect((await rawClient(port, { request: upgradeRequest({ Upgrade: 'other' }) })).head).toBe('HTTP/1.1 101 Other');
    expect([await heardAt(url), errors, requests]).toEqual(['own', [], []]);
  });
});
