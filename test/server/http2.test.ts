import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import http2 from 'node:http2';
import { describe, expect, onTestFinished, test } from 'vitest';
import { dial, isUpgradeRequest, upgrade, WebSocketServer } from '../../src';
import { makeCertificate } from '../support/certificate';
import { event, listen } from '../support/peer';
import { reservePort } from '../support/ports';
import { deferred, echo, failureOf, never, roundTrip, start } from './support';

const { NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR, NGHTTP2_NO_ERROR, NGHTTP2_REFUSED_STREAM } = http2.constants;
const certificate = makeCertificate();
const tls = { ca: certificate.cert };
const CONNECT = { ':method': 'CONNECT', ':protocol': 'websocket', ':path': '/', 'sec-websocket-version': '13' };
const CLEAN = { code: 1000, reason: '', clean: true };

const PAGES = {
  request: (_request, response) => response.end('page'),
  stream: (stream) => stream.on('error', () => {}).end('page'),
};

function connect(origin) {
  const session = http2.connect(origin, tls);
  onTestFinished(() => session.destroy());
  return session;
}

/** An HTTP/2 server with pages, to which `attach` adds WebSockets, and a session with it. */
async function site(attach, pages = 'request', options = {}) {
  const server = http2.createSecureServer({ ...certificate, allowHTTP1: true, ...options });
  if (pages) server.on(pages, PAGES[pages]);
  const attached = await attach(server);
  const port = await listen(server);
  const session = connect(`https://127.0.0.1:${port}`);
  const url = `wss://127.0.0.1:${port}/`;
  return { ...attached, server, session, url, open: (options, path = '') => dial(url + path, { session, ...options }) };
}

async function page(session) {
  return (await session.request({ ':path': '/' }).toArray()).join('');
}

async function rawStream(session, headers) {
  await page(session);
  return session.request({ ...CONNECT, ...headers }).on('error', () => {});
}

/** Each API as an echo server. `accepted` gives its first connection's close code, and ways to end it. */
const APIS = {
  async serve(server, { allows, ...options } = {}) {
    const accepted = deferred();
    await start({ server, authorize: allows, ...options }, (connection) => {
      accepted.resolve({ peer: connection, code: connection.closed.then(({ code }) => code) });
      return echo(connection);
    });
    return { accepted: accepted.promise };
  },
  WebSocketServer(server, { allows, ...options } = {}) {
    const accepted = deferred();
    const verifyClient = allows && (({ req }) => allows(req));
    new WebSocketServer({ server, verifyClient, ...options }).on('connection', (socket) => {
      socket.on('error', () => {}).on('message', (data, binary) => socket.send(data, { binary }));
      accepted.resolve({ peer: socket, code: event(socket, 'close').then(([code]) => code) });
    });
    return { accepted: accepted.promise };
  },
};

describe.each(Object.entries(APIS))('%s', (_api, attach) => {
  test.each(['request', 'stream'])(
    "shares a port with HTTP/1.1, and a session with the program's %s handler",
    async (pages) => {
      const { session, url, open } = await site(attach, pages);
      const connections = await Promise.all([...Array.from({ length: 15 }, () => open()), dial(url, { tls })]);
      expect(connections.map(({ headers }) => headers[':status'])).toEqual([...Array(15).fill(200), undefined]);
      for (const [index, connection] of connections.entries()) {
        expect(await roundTrip(connection, `${index}`)).toBe(`${index}`);
        expect(await connection.close()).toEqual(CLEAN);
      }
      expect(await page(session)).toBe('page');
    },
  );

  test.each([false, true])('echoes messages far larger than the window (compressed: %s)', async (perMessageDeflate) => {
    const { session, open } = await site((server) => attach(server, { perMessageDeflate }));
    const connection = await open({ perMessageDeflate });
    expect(connection.extensions !== '').toBe(perMessageDeflate);
    const message = randomBytes(perMessageDeflate ? 1 << 20 : 12 << 20);
    expect(message.equals(await roundTrip(connection, message))).toBe(true);
    expect(await page(session)).toBe('page');
  });

  test('a close by the server is clean on both ends', async () => {
    const { open, accepted } = await site(attach);
    const connection = await open();
    const { peer, code } = await accepted;
    peer.send('last');
    peer.close(4000, 'bye');
    expect(await connection.receive()).toBe('last');
    expect([await connection.closed, await code]).toEqual([{ code: 4000, reason: 'bye', clean: true }, 4000]);
  });

  test.each(['client', 'server'])('terminate() by the %s gives 1006, and spares the session', async (who) => {
    const { session, open, accepted } = await site(attach);
    const [connection, other] = [await open(), await open()];
    const { peer, code } = await accepted;
    (who === 'client' ? connection : peer).terminate();
    expect([(await connection.closed).code, await code]).toEqual([1006, 1006]);
    expect([await roundTrip(other), await page(session)]).toEqual(['hello', 'page']);
  });

  test.each([NGHTTP2_NO_ERROR, NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR])(
    'a reset with %i in mid-write gives 1006',
    async (reset) => {
      const { session, accepted } = await site(attach);
      const stream = await rawStream(session);
      const { peer, code } = await accepted;
      peer.send(Buffer.alloc(1 << 20));
      await once(stream, 'readable');
      stream.close(reset);
      expect([await code, await page(session)]).toEqual([1006, 'page']);
    },
  );

  test("a backlog past node:http2's maxSessionMemory harms no other stream, and terminate() ends it", async () => {
    const { session, accepted } = await site(attach);
    const stream = await rawStream(session);
    const { peer, code } = await accepted;
    peer.send(Buffer.alloc(12 << 20));
    await once(stream, 'readable');
    expect(await page(session)).toBe('page');
    const closed = event(stream, 'close');
    peer.terminate();
    expect([await code, await page(session)]).toEqual([1006, 'page']);
    await closed;
  });

  test('terminate() resets the stream with CANCEL', async () => {
    const { session, accepted } = await site(attach);
    const stream = await rawStream(session);
    (await accepted).peer.terminate();
    await event(stream.resume(), 'close');
    expect(stream.rstCode).toBe(NGHTTP2_CANCEL);
  });

  test('a reply that is followed at once by terminate() arrives', async () => {
    const { open, accepted } = await site(attach);
    const connection = await open();
    const { peer } = await accepted;
    if (peer.on) peer.on('message', () => peer.terminate());
    else peer.send = (message) => [Object.getPrototypeOf(peer).send.call(peer, message), peer.terminate()];
    expect([await roundTrip(connection), (await connection.closed).code]).toEqual(['hello', 1006]);
  });

  test('what was sent just before terminate() arrives', async () => {
    const { open, accepted } = await site(attach);
    const connection = await open();
    const { peer } = await accepted;
    peer.send('last');
    peer.terminate();
    expect([await connection.receive(), (await connection.closed).code]).toEqual(['last', 1006]);
  });

  test('the end of the session gives 1006 on both ends', async () => {
    const { session, open, accepted } = await site(attach);
    const connection = await open();
    session.destroy();
    expect([(await connection.closed).code, await (await accepted).code]).toEqual([1006, 1006]);
  });

  test('a refusal has its status and body, and spares the session', async () => {
    const { session, open } = await site((server) =>
      attach(server, { path: '/', allows: ({ headers }) => !headers.bad }),
    );
    expect(await failureOf(open({ headers: { bad: 1 } }))).toMatchObject({ status: 401, body: 'Unauthorized' });
    expect([400, 404]).toContain((await failureOf(open({}, 'other'))).status);
    const stream = await rawStream(session, { 'sec-websocket-version': '7' });
    const [[headers], body] = await Promise.all([once(stream, 'response'), stream.toArray()]);
    expect([headers['sec-websocket-version'], `${body}`]).toEqual([
      expect.stringMatching(/13/),
      expect.stringMatching(/Version/),
    ]);
    expect([await roundTrip(await open()), await page(session)]).toEqual(['hello', 'page']);
  });

  describe.each([true, false])('with a late verdict of %s', (verdict) => {
    test.each([NGHTTP2_CANCEL, NGHTTP2_INTERNAL_ERROR])(
      'a stream that was reset with %i harms nothing',
      async (reset) => {
        const [asked, answer] = [deferred(), deferred()];
        const allows = (request) => {
          asked.resolve(request.stream);
          return answer.promise;
        };
        const { session } = await site((server) => attach(server, { allows }));
        const stream = await rawStream(session);
        const closed = event(await asked.promise, 'close');
        stream.close(reset);
        await closed;
        answer.resolve(verdict);
        expect(await page(session)).toBe('page');
      },
    );
  });

  test("another protocol is left to the program's handler", async () => {
    const { session } = await site(attach, 'stream');
    expect(`${await (await rawStream(session, { ':protocol': 'other' })).toArray()}`).toBe('page');
  });
});

describe('serve', () => {
  test('gives the request, the context and the addresses, and checks Origin against :authority', async () => {
    const authorize = ({ url, httpVersion, socket }) => ({
      headers: { 'Set-Cookie': ['a=1', 'b=2'] },
      context: [url, httpVersion, socket.remoteAddress],
    });
    const handler = (connection) => connection.sendJson([...connection.context, connection.remoteAddress.port]);
    const { url, open } = await site((server) => start({ server, authorize, protocols: 'b' }, handler));
    const connection = await open({ origin: url.replace('wss', 'https'), protocols: ['a', 'b'] }, 'room?a=1');
    expect(connection).toMatchObject({ protocol: 'b', headers: { 'set-cookie': ['a=1', 'b=2'] } });
    expect(await connection.receiveJson()).toEqual(['/room?a=1', '2.0', '127.0.0.1', connection.localAddress.port]);
    expect(await connection.closed).toEqual(CLEAN);
    expect(await failureOf(open({ origin: 'https://other.test' }))).toMatchObject({ status: 403 });
  });

  test('no wide character in a header can add another', async () => {
    const value = 'a\u0100\u0100x-injected\u01001\u010a';
    const { open } = await site((server) => start({ server, authorize: () => ({ headers: { 'X-A': value } }) }));
    const { headers } = await open();
    expect([headers['x-injected'], Buffer.from(headers['x-a'], 'latin1').toString()]).toEqual([undefined, value]);
  });

  test('a reader that stalls holds back its own sender, and nothing else in the session', async () => {
    const CHUNKS = 512;
    let sent = 0;
    const handler = async (connection) => {
      if (connection.url === '/') return echo(connection);
      for (; sent < CHUNKS; sent++) await connection.send(Buffer.alloc(32 * 1024, sent));
    };
    const { session, open } = await site((server) => start({ server }, handler));
    const [stalled, other] = [await open({}, 'flood'), await open()];
    for (let before = -1; before !== sent; ) {
      before = sent;
      expect([await roundTrip(other), await page(session)]).toEqual(['hello', 'page']);
    }
    expect(sent).toBeLessThan(CHUNKS / 2);
    const firstBytes = [];
    for await (const message of stalled) firstBytes.push(message[0]);
    expect(firstBytes).toEqual(Array.from({ length: CHUNKS }, (_, index) => index % 256));
  });

  test('close() says 1001, refuses a waiting stream, and leaves the session', async () => {
    const asked = deferred();
    const authorize = ({ url }) => url === '/' || (asked.resolve() ?? never());
    const { service, session, open } = await site((server) => start({ server, authorize }));
    const connection = await open();
    const waiting = failureOf(open({}, 'wait'));
    await asked.promise;
    await service.close();
    expect([(await connection.closed).code, (await waiting).status, await page(session)]).toEqual([1001, 503, 'page']);
  });

  test('works without TLS, where wss: is refused', async () => {
    const server = http2.createServer();
    await start({ server });
    const host = `127.0.0.1:${await listen(server)}`;
    const session = connect(`http://${host}`);
    expect(await roundTrip(await dial(`ws://${host}`, { session }))).toBe('hello');
    expect(await failureOf(dial(`wss://${host}`, { session }))).toMatchObject({ code: 'ERR_TLS' });
  });
});

describe("a 'connect' listener", () => {
  const settings = { enableConnectProtocol: true };
  const onConnect = async (request, response) => {
    const connection =
      isUpgradeRequest(request) &&
      (await upgrade(request, response.stream, undefined, { authorize: ({ url }) => url !== '/no' }));
    if (connection) await echo(connection).catch(() => {});
  };

  test('upgrades and refuses with upgrade()', async () => {
    const { open } = await site((server) => void server.on('connect', onConnect), 'request', { settings });
    expect(await failureOf(open({}, 'no'))).toMatchObject({ status: 401, body: 'Unauthorized' });
    const connection = await open();
    expect([await roundTrip(connection), await connection.close()]).toEqual(['hello', CLEAN]);
  });

  test.each([
    ['request', 'hello'],
    [null, 404],
  ])('gets the paths that serve leaves, if node:http2 will call it (pages: %s)', async (pages, outcome) => {
    const { open } = await site((server) => start({ server: server.on('connect', onConnect), path: '/a' }), pages);
    expect(await open().then(roundTrip, ({ status }) => status)).toBe(outcome);
  });

  test('upgrades with handleUpgrade()', async () => {
    const wss = new WebSocketServer({ noServer: true });
    const onConnect = (request) =>
      wss.handleUpgrade(request, request.stream, Buffer.alloc(0), (socket) => socket.send('hi'));
    const { open } = await site((server) => void server.on('connect', onConnect), 'request', { settings });
    const connection = await open();
    expect([await connection.receive(), await connection.close()]).toEqual(['hi', CLEAN]);
  });
});

describe('dial', () => {
  const rawSite = (onStream) =>
    site((server) => void server.on('stream', (stream) => onStream(stream.on('error', () => {}))), null, {
      settings: { enableConnectProtocol: true },
    });

  test('signs the CONNECT, and sends Host as :authority', async () => {
    const { open, requests } = await site((server) => start({ server }));
    await open({ headers: { Host: 'app.test' }, sign: ({ method }) => ({ headers: { 'X-Signed': method } }) });
    expect(requests[0].headers).toMatchObject({ ':authority': 'app.test', ':scheme': 'https', 'x-signed': 'CONNECT' });
    expect(Object.keys(requests[0].headers).filter((name) => /^host|key/.test(name))).toEqual([]);
  });

  test('says so when the server does not offer WebSockets, or the session is closed', async () => {
    const { session, open } = await site(() => {});
    await expect(open()).rejects.toThrow(/does not offer WebSockets over HTTP\/2/);
    expect(await page(session)).toBe('page');
    session.close();
    expect(await failureOf(open())).toMatchObject({ code: 'ERR_CONNECT', message: expect.stringMatching(/is closed/) });
  });

  test('gives the cause when the session cannot connect', async () => {
    const host = `127.0.0.1:${await reservePort()}`;
    const session = connect(`https://${host}`).on('error', () => {});
    expect(await failureOf(dial(`wss://${host}`, { session }))).toMatchObject({
      code: 'ERR_CONNECT',
      cause: { code: 'ECONNREFUSED' },
    });
  });

  test.each([NGHTTP2_NO_ERROR, NGHTTP2_CANCEL, NGHTTP2_REFUSED_STREAM])(
    'a reset with %i is ERR_NO_RESPONSE',
    async (reset) => {
      const { session, open } = await rawSite((stream) => stream.close(reset));
      expect(await failureOf(open())).toMatchObject({ code: 'ERR_NO_RESPONSE' });
      expect(session.destroyed).toBe(false);
    },
  );

  test('any 2xx accepts, and terminate() sends CANCEL', async () => {
    const reset = deferred();
    const { open } = await rawSite((stream) => {
      stream.resume().respond({ ':status': 201 });
      stream.on('close', () => reset.resolve(stream.rstCode));
    });
    const connection = await open();
    connection.terminate();
    expect([await reset.promise, (await connection.closed).code, connection.error]).toEqual([
      NGHTTP2_CANCEL,
      1006,
      undefined,
    ]);
  });

  test('an abort cancels only its stream', async () => {
    const controller = new AbortController();
    const reset = deferred();
    const { session, open } = await rawSite((stream) => {
      stream.resume().on('close', () => reset.resolve(stream.rstCode));
      controller.abort('enough');
    });
    expect(await failureOf(open({ signal: controller.signal }))).toBe('enough');
    expect([await reset.promise, session.destroyed]).toEqual([NGHTTP2_CANCEL, false]);
  });
});
