import net from 'node:net';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial, HandshakeError, isUpgradeRequest, upgrade, WebSocketServer } from '../../src';
import { binary, event, Peer, rawClient, text, upgradeRequest } from '../support/peer';
import { deferred, echo, failureOf, httpServer, INJECTIONS, never, roundTrip, start, WIDE_INJECTION } from './support';

const statusOf = (peer) => Number(peer.head.split(' ')[1]);

describe('a bad request', () => {
  const BAD = [
    [{}, 'POST / HTTP/1.1', 405, /method/],
    [{}, 'GET / HTTP/1.0', 400, /HTTP\/1\.1/],
    [{ Host: undefined }, undefined, 400, /Host/],
    [{ Upgrade: 'h2c' }, undefined, 400, /Upgrade header/],
    [{ Connection: 'close' }, undefined, 426, /Upgrade/],
    [{ 'Sec-WebSocket-Key': undefined }, undefined, 400, /Sec-WebSocket-Key/],
    [{ 'Sec-WebSocket-Key': 'short' }, undefined, 400, /Sec-WebSocket-Key/],
    [{ 'Sec-WebSocket-Protocol': 'a b' }, undefined, 400, /Sec-WebSocket-Protocol/],
    [{ 'Sec-WebSocket-Extensions': ';' }, undefined, 400, /Sec-WebSocket-Extensions/],
  ];

  test.each(BAD)('%j %s gets %i, and never reaches authorize', async (headers, line, status, cause) => {
    const authorize = vi.fn();
    const { port, errors } = await start({ authorize, perMessageDeflate: true });
    const peer = await rawClient(port, { request: upgradeRequest(headers, line) });
    peer.socket.end();
    expect([statusOf(peer), await peer.body()]).toEqual([status, expect.stringMatching(cause)]);
    expect([authorize.mock.calls, errors]).toEqual([[], []]);
  });

  // The `ws` API accepts HTTP/1.0 and a missing Host, as ws does.
  test.each(BAD.slice(0, 1))('%j %s gets %i from WebSocketServer too', async (headers, line, status, cause) => {
    const { server, port } = await httpServer();
    new WebSocketServer({ server });
    const peer = await rawClient(port, { request: upgradeRequest(headers, line) });
    expect([statusOf(peer), await peer.body()]).toEqual([status, expect.stringMatching(cause)]);
  });

  test('of another version is told the right one', async () => {
    const peer = await rawClient((await start()).port, { request: upgradeRequest({ 'Sec-WebSocket-Version': 8 }) });
    expect(peer.head).toMatch(/^HTTP\/1.1 426 .*\r\nSec-WebSocket-Version: 13/s);
  });
});

describe('authorize', () => {
  test('accepts with headers and a context', async () => {
    const authorize = async ({ url }) => ({ headers: { 'Set-Cookie': ['a=1', 'b=2'] }, context: { url } });
    const { url } = await start({ authorize }, (connection) => connection.sendJson(connection.context));
    const connection = await dial(`${url}room`);
    expect([connection.headers['set-cookie'], await connection.receiveJson()]).toEqual([
      ['a=1', 'b=2'],
      { url: '/room' },
    ]);
  });

  test('refuses with a status, headers and a body', async () => {
    const refusal = {
      status: 429,
      headers: { 'retry-after': '5', 'content-type': 'application/json' },
      body: '"später"',
    };
    const { url, requests, errors } = await start({ authorize: async () => refusal });
    expect(await failureOf(dial(url))).toMatchObject(refusal);
    expect([requests, errors]).toEqual([[], []]);
  });

  test.each([false, undefined, null, 0, ''])('refuses with 401 by %j', async (answer) => {
    const { url, errors } = await start({ authorize: async () => answer });
    expect(await failureOf(dial(url))).toMatchObject({ status: 401, body: 'Unauthorized' });
    expect(errors).toEqual([]);
  });

  test.each(
    [
      'no',
      403,
      [[]],
      new Error('no'),
      new Response(null, { status: 403 }),
      new (class Denied {})(),
      { allowed: false },
      { body: 'no' },
      { status: 200 },
      { status: null },
      { status: 403.5 },
      { status: 403, body: {} },
      { headers: new Headers({ a: 'b' }) },
      { headers: { 'Sec-WebSocket-Extensions': 'permessage-deflate' } },
    ].map((answer) => [answer]),
  )('fails closed, with 500 and a report, by %o', async (answer) => {
    const { url, requests, errors } = await start({ authorize: () => answer });
    expect(await failureOf(dial(url))).toMatchObject({ status: 500 });
    expect([requests, errors]).toEqual([[], [expect.any(Error)]]);
  });

  test.each([new Error('secret'), new HandshakeError('ERR_ACCEPT_HEADER', 'secret')])(
    'that throws %o is reported, and tells the client nothing',
    async (error) => {
      const { url, errors } = await start({ authorize: () => Promise.reject(error) });
      expect(await failureOf(dial(url))).toMatchObject({ status: 500, body: 'Internal Server Error' });
      expect(errors).toEqual([error]);
    },
  );

  test.each(INJECTIONS)('adds no header line with %j', async (evil) => {
    for (const status of [undefined, 403]) {
      for (const headers of [{ 'X-A': evil }, { 'X-A': ['fine', evil] }, { [evil]: 'a' }]) {
        const { url, errors } = await start({ authorize: () => ({ status, headers }) });
        const refusal = await failureOf(dial(url));
        expect([refusal.status, refusal.headers['x-injected'], errors.length]).toEqual([500, undefined, 1]);
      }
    }
  });

  test('sends other characters as UTF-8', async () => {
    const { port } = await start({ authorize: () => ({ headers: { 'X-A': WIDE_INJECTION } }) });
    expect((await rawClient(port)).head.split('\r\n')).toContain(`X-A: ${WIDE_INJECTION}`);
  });
});

describe('while authorize is at work', () => {
  /** A client whose request the hook is holding. Later requests are accepted. */
  async function held(...early) {
    const [asked, answer] = [deferred(), deferred()];
    const authorize = vi.fn(() => true);
    authorize.mockImplementationOnce(({ socket }) => {
      asked.resolve(socket);
      return answer.promise;
    });
    const started = await start({ authorize, maxConnections: 1 });
    const peer = new Peer(net.connect({ port: started.port, host: '127.0.0.1', allowHalfOpen: true }), true);
    onTestFinished(() => peer.socket.destroy());
    peer.send(upgradeRequest(), ...early);
    return { ...started, peer, answer, socket: await asked.promise };
  }

  test.each([
    ['hangs up', (peer) => peer.socket.end()],
    ['resets', (peer) => peer.socket.resetAndDestroy()],
    ['sends a frame and hangs up', (peer) => peer.socket.end(peer.encode(text('early')))],
    ['floods', (peer) => peer.send(binary(Buffer.alloc(1 << 20)))],
  ])('a client that %s gives up its socket and its place', async (_name, leave) => {
    const { url, peer, socket, answer, requests, errors } = await held();
    expect(await failureOf(dial(url))).toMatchObject({ status: 503 });
    leave(peer);
    await event(socket, 'close');
    expect(await roundTrip(await dial(url))).toBe('hello');
    answer.resolve(true);
    await new Promise(setImmediate);
    expect([requests.length, errors]).toEqual([1, []]);
  });

  test('early frames are kept in order', async () => {
    const { peer, socket, answer } = await held(text('one'));
    const before = socket.bytesRead;
    peer.send(text('two'));
    await expect.poll(() => socket.bytesRead).toBeGreaterThan(before);
    answer.resolve(true);
    await peer.readHead();
    peer.socket.end(peer.encode(text('three')));
    expect(await peer.rest()).toEqual(['text one', 'text two', 'text three']);
  });

  test('an error that comes after the client has gone is still reported', async () => {
    const { peer, socket, answer, errors } = await held();
    peer.socket.end();
    await event(socket, 'close');
    answer.reject(new Error('database'));
    await expect.poll(() => errors).toEqual([new Error('database')]);
  });

  test('close() answers 503 and does not wait', async () => {
    const { service, peer } = await held();
    await service.close();
    expect(await peer.readHead()).toMatch(/^HTTP\/1.1 503/);
  });
});

describe('origins', () => {
  test.each([
    [undefined, undefined, 101],
    [undefined, 'http://app.test', 101],
    [undefined, 'https://APP.test', 101],
    [undefined, 'http://app.test:8080', 403],
    [undefined, 'http://app.test.evil.test', 403],
    [undefined, 'null', 403],
    [undefined, '', 403],
    [['https://Other.test:443/'], 'https://other.test', 101],
    [['https://other.test'], 'http://other.test', 403],
    [['https://other.test'], 'http://app.test', 101],
    [['null'], 'null', 101],
    [['file://'], 'file://', 101],
    [['file://'], 'null', 403],
    [['my-device'], 'my-device', 101],
    [['other.test'], 'https://other.test', 403],
    [['app://Shell/index.html'], 'app://Shell/index.html', 101],
    ['*', 'https://other.test', 101],
    [(origin) => origin.endsWith('.other.test'), 'https://a.other.test', 101],
    [() => false, 'https://other.test', 403],
    [async () => false, 'https://other.test', 500],
  ])('%o answers Origin %j with %i', async (origins, Origin, status) => {
    const { port } = await start({ origins });
    expect(statusOf(await rawClient(port, { request: upgradeRequest({ Host: 'app.test', Origin }) }))).toBe(status);
  });

  test('a refusal names both Origin and Host, before authorize is asked', async () => {
    const { url } = await start({ authorize: never });
    const refusal = await failureOf(dial(url, { origin: 'https://other.test', headers: { Host: 'backend' } }));
    expect(refusal).toMatchObject({
      status: 403,
      body: expect.stringMatching(/^Origin "https:\/\/other.test".*Host "backend"/),
    });
  });
});

describe('protocols', () => {
  test.each([
    [['b', 'a'], 'b'],
    ['c', ''],
    [undefined, ''],
    [(offered) => offered[0], 'a'],
    [() => undefined, ''],
  ])('%o picks %j from a and b', async (protocols, picked) => {
    const { url } = await start({ protocols }, (connection) => connection.sendJson(connection.protocol));
    const connection = await dial(url, { protocols: ['a', 'b'] });
    expect([connection.protocol, await connection.receiveJson()]).toEqual([picked, picked]);
  });

  test('a function may pick only what was offered', async () => {
    const { url, errors } = await start({ protocols: () => INJECTIONS[0] });
    expect(await failureOf(dial(url, { protocols: 'a' }))).toMatchObject({ status: 500 });
    expect(errors[0].message).toMatch(/one of those offered/);
  });
});

describe('upgrade()', () => {
  async function upgrading(options) {
    const { server, url, port } = await httpServer((request, response) => response.end(`${isUpgradeRequest(request)}`));
    const result = deferred();
    server.on('upgrade', (...parts) => result.resolve([upgrade(...parts, options), parts]));
    return { url, port, called: result.promise };
  }

  test('gives a connection, once', async () => {
    const { url, port, called } = await upgrading();
    const client = await dial(url);
    const [upgraded, parts] = await called;
    const served = echo(await upgraded);
    await expect(upgrade(...parts)).rejects.toThrow('upgraded already');
    expect(await roundTrip(client)).toBe('hello');
    expect([isUpgradeRequest(parts[0]), await (await fetch(`http://127.0.0.1:${port}`)).json()]).toEqual([true, false]);
    await Promise.all([client.close(), served]);
  });

  test('gives undefined after a refusal', async () => {
    const { url, called } = await upgrading({ authorize: () => false });
    expect(await failureOf(dial(url))).toMatchObject({ status: 401 });
    expect(await (await called)[0]).toBeUndefined();
  });

  test('rejects for a bad option, and does not leave the client waiting', async () => {
    const { url, called } = await upgrading({ origins: ['*.app.test'] });
    const refusal = failureOf(dial(url));
    await expect((await called)[0]).rejects.toThrow(/whole origins/);
    expect(await refusal).toMatchObject({ status: 500 });
  });
});
