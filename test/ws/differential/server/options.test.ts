import http from 'node:http';
import { differential, differentialEach } from '../harness';
import { CERTIFICATE, event, HOST, ignore, turn } from '../lab';
import { close, httpHead, text, upgradeRequest } from '../peer';

differentialEach(
  'constructor refuses',
  {
    'no argument': () => undefined,
    'no way to listen': () => ({}),
    'a null port': () => ({ port: null }),
    'port and server': () => ({ port: 0, host: HOST, server: http.createServer() }),
    'port and noServer': () => ({ port: 0, host: HOST, noServer: true }),
    'server and noServer': () => ({ server: http.createServer(), noServer: true }),
    'a port out of range': () => ({ port: 70_000, host: HOST }),
  },
  async (ws, lab, options) => lab.attempt('new', () => new ws.WebSocketServer(options())),
);

differentialEach(
  'options',
  { defaults: {}, given: { path: '/a', maxPayload: 5, perMessageDeflate: true, unknown: 1, verifyClient: undefined } },
  async (ws, lab, given) => {
    const options = { noServer: true, ...given };
    const wss = new ws.WebSocketServer(options);
    const names = `allowSynchronousEvents autoPong maxBufferedChunks maxFragments maxPayload maxPendingAutoPongs
      skipUTF8Validation perMessageDeflate handleProtocols clientTracking closeTimeout verifyClient noServer backlog
      server host path port unknown`;
    for (const name of names.split(/\s+/)) lab.record(name, wss.options[name]);
    lab.record('class, copy, original', wss.options.WebSocket === ws.WebSocket, wss.options !== options, options);
  },
);

differentialEach(
  'own port',
  {
    number: { port: 0 },
    string: { port: '0' },
    backlog: { port: 0, backlog: 4 },
    undefined: { port: 0, server: undefined },
  },
  async (ws, lab, options) => {
    const wss = new ws.WebSocketServer({ host: HOST, ...options }, (...args) => lab.record('callback', ...args));
    for (const name of ['listening', 'error', 'close']) wss.on(name, (...args) => lab.record(name, ...args));
    await event(wss, 'listening');
    lab.record('address', { ...wss.address(), port: typeof wss.address().port });
    lab.attempt('close', () => wss.close((...args) => lab.record('close callback', ...args)));
    await event(wss, 'close');
    lab.attempt('address', () => wss.address());
    await new Promise((resolve) => wss.close((...args) => resolve(lab.record('second callback', ...args))));
  },
);

differential('a port in use', async (ws, lab) => {
  const { port } = await lab.httpServer();
  lab.record('error', await event(new ws.WebSocketServer({ port, host: HOST }), 'error'));
});

differential('a plain request to an own port', async (_, lab) => {
  const peer = lab.rawClient((await lab.server()).port, httpHead('GET / HTTP/1.1', { Host: 'a', Connection: 'close' }));
  lab.record('head', await peer.head());
  peer.socket.end();
  await peer.closed;
  lab.record('body', peer.rest.toString());
});

differential('an existing server lends its events and outlives close()', async (ws, lab) => {
  const server = http.createServer();
  const wss = new ws.WebSocketServer({ server });
  for (const name of ['listening', 'error', 'close']) wss.on(name, (...args) => lab.record(name, ...args));
  lab.attempt('address', () => wss.address());
  const { port } = await lab.listen(server);
  lab.record('same port', wss.address().port === port, server.listenerCount('upgrade'));
  server.emit('error', new Error('lent'));
  wss.close();
  await event(wss, 'close');
  lab.record('left', server.listening, server.listenerCount('upgrade'), server.listenerCount('error'));
  lab.attempt('address', () => wss.address());
});

differential('noServer has no address, and closes once', async (ws, lab) => {
  const wss = new ws.WebSocketServer({ noServer: true }).on('close', () => lab.record('close'));
  lab.attempt('address', () => wss.address());
  wss.close(() => lab.record('first'));
  wss.close((error) => lab.record('second', error));
  lab.record('returned');
  await turn();
  wss.close((error) => lab.record('third', error));
  await turn();
});

differentialEach(
  'echo over',
  { TCP: {}, TLS: { secure: true }, 'a Unix socket': { unix: true } },
  async (ws, lab, kind) => {
    const { server, url } = await lab.httpServer(kind);
    const verifyClient = ({ secure }) => !lab.track('server')('secure', secure);
    const wss = new ws.WebSocketServer({ server, verifyClient });
    const { socket, closed } = lab.client(`${url}/a?b=c`, { ca: CERTIFICATE.cert });
    socket.on('open', () => socket.send('hello')).on('message', () => socket.close(4000, 'done'));
    const [accepted, request] = await event(wss, 'connection');
    const { url: own, protocol, extensions, readyState, binaryType, bufferedAmount, isPaused } = accepted;
    lab.record(
      'accepted',
      request,
      request.url,
      own,
      protocol,
      extensions,
      readyState,
      binaryType,
      bufferedAmount,
      isPaused,
    );
    accepted.on('message', (data, binary) => accepted.send(data, { binary }));
    await Promise.all([lab.watch(accepted, 'server'), closed]);
  },
);

differentialEach('clientTracking', { on: true, off: false }, async (_, lab, clientTracking) => {
  const { wss, port } = await lab.server({ clientTracking });
  wss.on('connection', (socket) => {
    lab.record('connection', wss.clients?.has(socket), wss.clients instanceof Set);
    socket.on('close', () => lab.record('socket close', wss.clients?.size));
  });
  const peer = lab.rawClient(port);
  const [socket] = await event(wss, 'connection');
  peer.send(close(1000));
  await event(socket, 'close');
});

differentialEach('close() with a client open', { tracked: true, untracked: false }, async (ws, lab, clientTracking) => {
  const { server, port } = await lab.httpServer();
  const wss = new ws.WebSocketServer({ server, clientTracking }).on('close', () => lab.record('server close'));
  const peer = lab.rawClient(port);
  const [socket] = await event(wss, 'connection');
  const closed = Promise.all([lab.watch(socket, 'main'), event(wss, 'close')]);
  wss.close();
  peer.send(text('still open'), close(1000));
  await closed;
});

differential('close() on an own port waits for its clients', async (_, lab) => {
  const { wss, port } = await lab.server();
  const peer = lab.rawClient(port);
  const [socket] = await event(wss, 'connection');
  const closed = new Promise((resolve) => wss.close((...args) => resolve(lab.record('closed', ...args))));
  peer.send(text('still open'));
  lab.record('message', await event(socket, 'message'));
  peer.send(close(1000));
  await closed;
});

differential('shouldHandle compares the path without the query', async (ws, lab) => {
  for (const path of [undefined, '', '/', '/a']) {
    const wss = new ws.WebSocketServer({ noServer: true, path });
    for (const url of ['/', '/a', '/a?b', '/a/', '/A', '/ab', '/a#b', '/%61', '/?/a']) {
      lab.record('handles', path, url, wss.shouldHandle({ url }));
    }
  }
});

differential('shouldHandle can be replaced', async (_, lab) => {
  const { wss, port } = await lab.server({ path: '/never' });
  wss.shouldHandle = (request) => request.url === '/yes';
  for (const path of ['/yes', '/never']) await lab.ask(port, upgradeRequest({}, `GET ${path} HTTP/1.1`));
});

differentialEach(
  'handleProtocols',
  { absent: undefined, last: (set) => [...set].pop(), false: () => false, empty: () => '', 'not offered': () => 'z' },
  async (_, lab, choose) => {
    const handleProtocols = (protocols, request) => {
      lab.record('asked', protocols, request);
      return choose(protocols);
    };
    const { wss, port } = await lab.server(choose && { handleProtocols });
    wss.on('connection', (socket) => lab.record('protocol', socket.protocol));
    for (const offer of [undefined, 'a', 'a ,\tb', ['c', 'd']]) {
      await lab.ask(port, upgradeRequest({ 'Sec-WebSocket-Protocol': offer }));
    }
  },
);

differential("hooks run in order, and 'headers' may add to the response", async (_, lab) => {
  const { wss, port } = await lab.server({
    perMessageDeflate: true,
    verifyClient: () => !lab.record('verifyClient'),
    handleProtocols: () => lab.record('handleProtocols') ?? 'a',
  });
  wss.on('headers', (headers, request) => {
    lab.record('headers', headers, request);
    headers.push('Set-Cookie: a=b', 'Set-Cookie: c=d');
  });
  wss.on('connection', (...args) => lab.record('connection', args.length));
  await lab.ask(
    port,
    upgradeRequest({ 'Sec-WebSocket-Protocol': 'a', 'Sec-WebSocket-Extensions': 'permessage-deflate' }),
  );
});

differential('the WebSocket option makes sockets of a subclass', async (ws, lab) => {
  class Custom extends ws.WebSocket {
    greeting = 'hello';
    constructor(...args) {
      super(...args);
      lab.record('constructed', args.length, args[0], args[1], args[2].maxPayload, this.readyState);
    }
    send(data) {
      super.send(`${this.greeting} ${data}`);
    }
  }
  const { socket, finish } = await lab.open('server', { WebSocket: Custom });
  lab.record('class', socket instanceof Custom, socket instanceof ws.WebSocket);
  socket.on('error', ignore).send('you');
  await finish();
});
