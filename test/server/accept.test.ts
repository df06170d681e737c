import { once } from 'node:events';
import http from 'node:http';
import http2 from 'node:http2';
import https from 'node:https';
import net from 'node:net';
import { Readable } from 'node:stream';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { WebSocketServer as OtherServer } from 'ws';
import { accept, dial, isUpgradeRequest, routeUpgrades, WebSocketServer } from '../../src';
import { makeCertificate } from '../support/certificate';
import { brief, event, listen, Peer, rawClient, text, upgradeRequest } from '../support/peer';
import { deferred, echo, failureOf, httpServer, INJECTIONS, never, roundTrip, start } from './support';

const certificate = makeCertificate();
const tls = { ca: certificate.cert };
const createHttp2 = (app) => http2.createSecureServer({ ...certificate, allowHTTP1: true }, app);
const SERVERS = {
  http: (app) => http.createServer(app),
  https: (app) => https.createServer(certificate, app),
  'HTTP/1.1 on an HTTP/2 server': createHttp2,
  'HTTP/2': createHttp2,
};

const echoRoute = (options) => async (request, response) => {
  const connection = await accept(request, response, options);
  if (connection) await echo(connection).catch(() => {});
};

async function site(app, kind = 'http') {
  const server = SERVERS[kind](app);
  const sockets = routeUpgrades(server);
  const port = await listen(server);
  const origin = `${kind === 'http' ? 'http' : 'https'}://127.0.0.1:${port}`;
  const session = kind === 'HTTP/2' ? http2.connect(origin, tls).on('error', () => {}) : undefined;
  onTestFinished(() => session?.destroy());
  const open = (path = '/', options = {}) => dial(origin + path, { tls, session, ...options });
  return { server, sockets, port, origin, open };
}

function rawSocket(port) {
  const peer = new Peer(net.connect({ port, host: '127.0.0.1', allowHalfOpen: true }), true);
  onTestFinished(() => peer.socket.destroy());
  return peer;
}

describe.each(Object.keys(SERVERS))('%s', (kind) => {
  test('a route sees a GET without a body, and its middleware sees the response through', async () => {
    const log = [];
    const { open, sockets } = await site(async (request, response) => {
      const { writeHead, end } = response;
      response.setHeader('X-Early', 'yes');
      response.setHeader('Content-Length', 5);
      response.writeHead = (...args) => {
        response.setHeader('Set-Cookie', [...response.getHeader('Set-Cookie'), 'late=1']);
        return writeHead.apply(response, args);
      };
      response.end = () => setImmediate(() => log.push('saved') && end.call(response));
      for (const name of ['finish', 'close']) response.on(name, () => log.push(name));
      log.push(request.method, request.url, isUpgradeRequest(request), (await request.toArray()).length);
      response.setHeader('Set-Cookie', 'early=1');
      response.setHeader('Sec-WebSocket-Extensions', 'never-agreed');
      const authorize = () => ({ headers: { 'Set-Cookie': 'hook=1' } });
      await echoRoute({ protocols: 'chat', authorize })(request, response);
    }, kind);
    const connection = await open('/rooms/1?a', { protocols: 'chat' });
    expect(connection.headers).toMatchObject({ 'x-early': 'yes', 'set-cookie': ['early=1', 'hook=1', 'late=1'] });
    expect([connection.headers['content-length'], connection.protocol]).toEqual([undefined, 'chat']);
    expect(await roundTrip(connection, 'x'.repeat(200_000))).toHaveLength(200_000);
    expect(sockets.connections.size).toBe(1);
    expect(await connection.close()).toEqual({ code: 1000, reason: '', clean: true });
    await sockets.close();
    expect(log).toEqual(['GET', '/rooms/1?a', true, 0, 'saved', 'finish', 'close']);
  });

  test('a route that does not accept answers as usual', async () => {
    const closed = deferred();
    const { open } = await site((request, response) => {
      response.on('close', closed.resolve);
      response.writeHead(Number(request.url.slice(1)), { 'X-Why': 'because' }).end('No');
    }, kind);
    expect(await failureOf(open('/401'))).toMatchObject({ status: 401, headers: { 'x-why': 'because' }, body: 'No' });
    await closed.promise;
    expect(await failureOf(open('/200'))).toMatchObject({ status: kind === 'HTTP/2' ? 400 : 200, body: 'No' });
  });

  test('a refusal goes through the response, and reaches onRefusal', async () => {
    const onRefusal = vi.fn();
    const { open } = await site((request, response) => {
      response.setHeader('X-Early', 'yes');
      echoRoute({ onRefusal })(request, response);
    }, kind);
    const refusal = await failureOf(open('/', { origin: 'https://other.test' }));
    expect(refusal).toMatchObject({ status: 403, headers: { 'x-early': 'yes' } });
    expect(onRefusal.mock.calls).toEqual([
      [{ status: 403, reason: refusal.body }, expect.objectContaining({ url: '/' })],
    ]);
  });

  test.each(['the middleware', 'authorize', 'the saving of a session'])(
    'a client may leave during %s',
    async (step) => {
      const [arrived, outcome] = [deferred(), deferred()];
      const { open, sockets } = await site(async (request, response) => {
        if (step === 'the saving of a session') response.end = () => {};
        arrived.resolve();
        if (step === 'the middleware') await event(response, 'close');
        outcome.resolve(accept(request, response, step === 'authorize' ? { authorize: never } : {}));
      }, kind);
      const leaving = new AbortController();
      const dialing = open('/', { signal: leaving.signal }).then(
        (connection) => connection.terminate(),
        () => {},
      );
      await arrived.promise;
      leaving.abort();
      await dialing;
      expect([await outcome.promise, sockets.connections.size]).toEqual([undefined, 0]);
    },
  );

  test('middleware that fails at the last moment gives 500, and the response ends', async () => {
    const [onError, closed] = [vi.fn(), deferred()];
    const { open } = await site((request, response) => {
      (request.stream ?? request.socket).on('close', closed.resolve);
      vi.spyOn(response, 'writeHead').mockImplementationOnce(() => JSON.parse('{'));
      accept(request, response, { onError });
    }, kind);
    expect(await failureOf(open())).toMatchObject({ status: 500, body: 'Internal Server Error' });
    await closed.promise;
    expect(onError.mock.calls).toEqual([[expect.any(SyntaxError), undefined]]);
  });

  test('serve and WebSocketServer keep their paths', async () => {
    const { server, open } = await site(echoRoute(), kind);
    new WebSocketServer({ server, path: '/ws' }).on('connection', (socket) => socket.send('ws'));
    await start({ server, path: '/serve' }, (connection) => connection.send('serve'));
    const replies = ['/ws', '/serve', '/other'].map(async (path) => roundTrip(await open(path)));
    expect(await Promise.all(replies)).toEqual(['ws', 'serve', 'hello']);
  });

  test('drain closes what was accepted, and later requests get 503', async () => {
    const { sockets, open } = await site(echoRoute(), kind);
    const connection = await open();
    await roundTrip(connection);
    const { drain } = sockets;
    await drain({ code: 1012 });
    expect([(await connection.closed).code, (await failureOf(open())).status]).toEqual([1012, 503]);
  });

  test('a header of authorize cannot add a line', async () => {
    const onError = vi.fn();
    const { open } = await site((request, response) => {
      const [status, index] = request.url.slice(1).split('/').map(Number);
      const authorize = () => ({ status: status || undefined, headers: { 'X-Name': INJECTIONS[index] } });
      accept(request, response, { authorize, onError });
    }, kind);
    for (const path of INJECTIONS.flatMap((_, index) => [`/0/${index}`, `/401/${index}`])) {
      const { status, headers } = await failureOf(open(path));
      expect([status, headers['x-injected']]).toEqual([500, undefined]);
    }
    expect(onError).toHaveBeenCalledTimes(2 * INJECTIONS.length);
  });
});

test.each(['http', 'https', 'HTTP/1.1 on an HTTP/2 server'])('%s: another upgrade keeps its body', async (kind) => {
  const { server, origin } = await site(async (request, response) => {
    response.end(`${request.headers.upgrade} ${Buffer.concat(await request.toArray()).length}`);
  }, kind);
  new WebSocketServer({ server });
  const client = kind === 'http' ? http : https;
  const agent = new client.Agent({ keepAlive: true, maxSockets: 1, ...tls });
  onTestFinished(() => agent.destroy());
  for (const [size, framing] of [
    [0, {}],
    [300_000, { 'Content-Length': 300_000 }],
    [300_000, { 'Transfer-Encoding': 'chunked' }],
  ]) {
    const headers = { Connection: 'Upgrade', Upgrade: 'h2c', ...framing };
    const request = client.request(origin, { method: size ? 'POST' : 'GET', agent, headers });
    const [response] = await once(request.end(Buffer.alloc(size)), 'response');
    expect((await response.toArray()).join('')).toBe(`h2c ${size}`);
  }
});

test('frames that come before the answer are kept, in order', async () => {
  const [arrived, proceed] = [deferred(), deferred()];
  const { port } = await site(async (request, response) => {
    arrived.resolve(request.socket);
    await proceed.promise;
    echoRoute({ authorize: async () => true })(request, response);
  });
  const peer = rawSocket(port);
  peer.send(upgradeRequest(), text('one'));
  const socket = await arrived.promise;
  peer.send(text('two'));
  await expect.poll(() => socket.bytesRead).toBe(peer.socket.bytesWritten);
  proceed.resolve();
  expect(await peer.readHead()).toMatch(/^HTTP\/1.1 101 Switching Protocols/);
  expect([brief(await peer.next()), brief(await peer.next())]).toEqual(['text one', 'text two']);
});

test('a client that floods the middleware is dropped, and its request closes', async () => {
  const closed = deferred();
  const { port } = await site((request) => request.on('close', closed.resolve));
  const peer = rawSocket(port);
  peer.send(upgradeRequest(), Buffer.alloc(200_000));
  await closed.promise;
  expect(await peer.body()).toBe('');
});

describe("the socket's timeout", () => {
  test('ends a request that no route answers', async () => {
    const { server, open } = await site(() => {});
    server.setTimeout(10);
    expect((await failureOf(open())).code).toBe('ERR_NO_RESPONSE');
  });

  test("reaches the response's listener", async () => {
    const { open } = await site((_request, response) => response.setTimeout(1, () => response.writeHead(504).end()));
    expect((await failureOf(open())).status).toBe(504);
  });

  test('does not apply to the WebSocket', async () => {
    const arrived = deferred();
    const { open } = await site((request, response) => {
      arrived.resolve(request.socket.setTimeout(60_000));
      echoRoute()(request, response);
    });
    const connection = await open();
    await roundTrip(connection);
    expect([(await arrived.promise).timeout, (await arrived.promise).listenerCount('timeout')]).toEqual([0, 0]);
  });
});

test('a request that is pipelined behind an unanswered one costs only its own socket', async () => {
  const { port, open } = await site((request, response) => request.url === '/' && echoRoute()(request, response));
  const peer = rawSocket(port);
  peer.send(Buffer.from('GET /slow HTTP/1.1\r\nHost: a\r\n\r\n'), upgradeRequest());
  await peer.ended;
  expect(await roundTrip(await open())).toBe('hello');
});

test("a long answer streams, in the server's own class of response", async () => {
  class Custom extends http.ServerResponse {}
  const server = http.createServer({ ServerResponse: Custom }, (_request, response) => {
    response.writeHead(response instanceof Custom ? 404 : 500, { 'Content-Length': 1 << 20 });
    Readable.from(Array(8).fill(Buffer.alloc(1 << 17))).pipe(response);
  });
  routeUpgrades(server);
  const peer = await rawClient(await listen(server));
  expect(peer.head).toMatch(/^HTTP\/1.1 404.*Connection: close/s);
  expect((await peer.body()).length).toBe(1 << 20);
});

test("another library's listener keeps the requests that it takes", async () => {
  const seen = [];
  const { server, open } = await site((request, response) => seen.push(request.url) && echoRoute()(request, response));
  const other = new OtherServer({ noServer: true });
  server.on('upgrade', (request, socket, head) => {
    if (request.url === '/other') other.handleUpgrade(request, socket, head, (client) => client.send('other'));
  });
  expect([await roundTrip(await open('/other')), await roundTrip(await open('/ours'))]).toEqual(['other', 'hello']);
  expect(seen).toEqual(['/ours']);
});

test('a WebSocketServer with noServer keeps a request while verifyClient decides', async () => {
  const { server, open } = await site((_request, response) => response.writeHead(404).end());
  const verifyClient = (_info, done) => setImmediate(() => setImmediate(() => setImmediate(done, true)));
  const wss = new WebSocketServer({ noServer: true, verifyClient });
  server.on('upgrade', (request, socket, head) => {
    if (request.url === '/ws') wss.handleUpgrade(request, socket, head, (client) => client.send('ws'));
  });
  expect([await roundTrip(await open('/ws')), (await failureOf(open())).status]).toEqual(['ws', 404]);
});

test.each([
  [{ Upgrade: undefined, Connection: 'close' }, undefined, 426],
  [{ Upgrade: 'h2c' }, undefined, 426],
  [{ 'Content-Length': 1 }, undefined, 400],
  [{ 'Sec-WebSocket-Key': 'short' }, undefined, 400],
  [{}, 'POST / HTTP/1.1', 405],
])('accept refuses %j %s with %i', async (headers, line, status) => {
  const { port } = await site(echoRoute());
  expect((await rawClient(port, { request: upgradeRequest(headers, line) })).head).toMatch(`HTTP/1.1 ${status}`);
});

test('a refusal has its own status text, whatever the framework has set', async () => {
  const { port } = await site((request, response) => accept(request, Object.assign(response, { statusMessage: 'OK' })));
  const { head } = await rawClient(port, { request: upgradeRequest({ Upgrade: undefined }) });
  expect(head).toMatch('HTTP/1.1 426 Upgrade Required');
});

describe('a mistake of the program is named', () => {
  test('a missing routeUpgrades', async () => {
    const failure = deferred();
    const { url } = await httpServer((request, response) => accept(request, response).catch(failure.resolve));
    expect((await failureOf(dial(url))).status).toBe(500);
    expect((await failure.promise).message).toMatch(/routeUpgrades/);
  });

  test('a second accept', async () => {
    const failure = deferred();
    const { open } = await site((request, response) => {
      echoRoute({ authorize: async () => true })(request, response);
      accept(request, response).catch(failure.resolve);
    });
    expect(await roundTrip(await open())).toBe('hello');
    expect((await failure.promise).message).toMatch(/answered already/);
  });

  test("a framework's own objects", async () => {
    expect(() => routeUpgrades(() => {})).toThrow(/needs the HTTP server/);
    await expect(accept({}, {})).rejects.toThrow(/reply\.raw/);
  });
});
