import { differential, differentialEach } from '../harness';
import { event, ignore, turn } from '../lab';
import { httpHead } from '../peer';

differentialEach(
  'a 101 response with',
  {
    'another upgrade': [{ Upgrade: 'h2c' }],
    'no Upgrade': [{ Upgrade: undefined }],
    'no Connection': [{ Connection: undefined }],
    'odd case': [{ Upgrade: 'WEBSOCKET', Connection: 'upgrade' }],
    'no accept': [{ 'Sec-WebSocket-Accept': undefined }],
    'a wrong accept': [{ 'Sec-WebSocket-Accept': 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=' }],
    'a protocol where none was asked': [{ 'Sec-WebSocket-Protocol': 'a' }],
    'an empty protocol where none was asked': [{ 'Sec-WebSocket-Protocol': '' }],
    'another protocol': [{ 'Sec-WebSocket-Protocol': 'b' }, 'a'],
    'a protocol in another case': [{ 'Sec-WebSocket-Protocol': 'A' }, 'a'],
    'two protocols': [{ 'Sec-WebSocket-Protocol': 'a, b' }, ['a', 'b']],
    'no protocol': [{}, 'a'],
    'an extension where none was asked': [
      { 'Sec-WebSocket-Extensions': 'permessage-deflate' },
      { perMessageDeflate: false },
    ],
    'an unknown extension': [{ 'Sec-WebSocket-Extensions': 'other' }],
    'one extension too many': [{ 'Sec-WebSocket-Extensions': 'permessage-deflate, other' }],
    'malformed extensions': [{ 'Sec-WebSocket-Extensions': 'a;;' }],
    'empty extensions': [{ 'Sec-WebSocket-Extensions': '' }],
  },
  async (_, lab, [headers, ...args]) => {
    const { socket, closed } = lab.client((await lab.acceptingServer(headers)).url, ...args);
    socket.on('upgrade', () => lab.track('client')('upgrade'));
    await closed;
  },
);

const REFUSAL = `${httpHead('HTTP/1.1 401 Unauthorized', { 'Content-Length': 2, 'WWW-Authenticate': 'Basic' })}no`;

differentialEach(
  'a server that',
  {
    refuses: (socket) => socket.write(REFUSAL),
    'says 200': (socket) => socket.write(httpHead('HTTP/1.1 200 OK')),
    'speaks no HTTP': (socket) => socket.write('SSH-2.0\r\n'),
    'hangs up': (socket) => socket.end(),
    'hangs up within the head': (socket) => socket.end('HTTP/1.1 101 Switching'),
    resets: (socket) => socket.resetAndDestroy(),
  },
  async (_, lab, act) => lab.client((await lab.rawServer((peer) => act(peer.socket))).url).closed,
);

differential('nobody listens', async (_, lab) => lab.client(`ws+unix:${lab.socketPath()}`).closed);

differential('handshakeTimeout', async (_, lab) => {
  await lab.client((await lab.rawServer(ignore)).url, { handshakeTimeout: 10 }).closed;
});

differential('an aborted signal', async (_, lab) => {
  const controller = new AbortController();
  const { url } = await lab.rawServer(() => controller.abort());
  await lab.client(url, { signal: controller.signal }).closed;
});

differentialEach(
  "'unexpected-response', then",
  {
    'close()': (socket) => socket.close(),
    'terminate()': (socket) => socket.terminate(),
    'an error on the request': (_, request) => request.emit('error', new Error('given up')),
  },
  async (_, lab, giveUp) => {
    const { socket, closed } = lab.client((await lab.rawServer((peer) => peer.socket.write(REFUSAL))).url);
    const [request, response] = await event(socket, 'unexpected-response');
    lab.record('response', request, request.path, response, response.statusCode, { ...response.headers });
    lab.record('body', (await response.toArray()).join(''), socket.readyState);
    giveUp(socket, request);
    await closed;
  },
);

for (const method of ['close', 'terminate']) {
  const giveUp = (lab, socket) => {
    socket[method]();
    lab.track('client')(method, socket.readyState);
  };

  differential(`${method}() right after the constructor, twice`, async (_, lab) => {
    const { socket, closed } = lab.client((await lab.rawServer(ignore)).url);
    giveUp(lab, socket);
    giveUp(lab, socket);
    await closed;
    await turn();
  });

  differential(`${method}() while the server is silent`, async (_, lab) => {
    let arrived;
    const request = new Promise((resolve) => (arrived = resolve));
    const { socket, closed } = lab.client((await lab.rawServer(arrived)).url);
    const peer = await request;
    giveUp(lab, socket);
    await Promise.all([closed, peer.closed]);
  });

  differential(`${method}() inside 'upgrade'`, async (_, lab) => {
    const { socket, closed } = lab.client((await lab.acceptingServer()).url);
    socket.on('upgrade', () => giveUp(lab, socket));
    await closed;
  });
}

differential('methods while connecting, and after the handshake failed', async (_, lab) => {
  const { socket, closed } = lab.client((await lab.rawServer(ignore)).url);
  for (const method of ['send', 'ping', 'pong', 'pause', 'resume']) {
    lab.attempt(method, () => [socket[method]('a', ignore), socket.isPaused]);
  }
  lab.attempt('close with a bad code', () => socket.close(1));
  await closed;
  for (const method of ['send', 'ping', 'pong']) {
    const callback = lab.callback(method);
    socket[method]('abc', callback);
    await callback.called;
    lab.record('bufferedAmount', socket.bufferedAmount);
  }
});

differential('a client accepts any response that node:http takes for an upgrade', async (_, lab) => {
  const { url } = await lab.acceptingServer({ Connection: undefined, 'Proxy-Connection': 'Upgrade' });
  await lab.client(url).closed;
});
