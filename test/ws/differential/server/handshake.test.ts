import { differential, differentialEach } from '../harness';
import { event, ignore, turn } from '../lab';
import { close, encode, text, upgradeRequest } from '../peer';

const BAD_REQUESTS = {
  POST: upgradeRequest({}, 'POST / HTTP/1.1'),
  'another upgrade': upgradeRequest({ Upgrade: 'h2c' }),
  'no key': upgradeRequest({ 'Sec-WebSocket-Key': undefined }),
  'a short key': upgradeRequest({ 'Sec-WebSocket-Key': 'c2hvcnQ=' }),
  'a key that is not base64': upgradeRequest({ 'Sec-WebSocket-Key': `${'!'.repeat(22)}==` }),
  'two keys': upgradeRequest({ 'sec-websocket-key': 'AAAAAAAAAAAAAAAAAAAAAA==' }),
  'no version': upgradeRequest({ 'Sec-WebSocket-Version': undefined }),
  'version 12': upgradeRequest({ 'Sec-WebSocket-Version': 12 }),
  'version 0x0d': upgradeRequest({ 'Sec-WebSocket-Version': '0x0d' }),
  'version 013': upgradeRequest({ 'Sec-WebSocket-Version': '013' }),
  'version 13.0': upgradeRequest({ 'Sec-WebSocket-Version': '13.0' }),
  'a bad key and version': upgradeRequest({ 'Sec-WebSocket-Key': 'x', 'Sec-WebSocket-Version': 1 }),
  'another path': upgradeRequest({}, 'GET /other HTTP/1.1'),
  'another path and a bad key': upgradeRequest({ 'Sec-WebSocket-Key': 'x' }, 'GET /other HTTP/1.1'),
  'another path and a bad protocol': upgradeRequest({ 'Sec-WebSocket-Protocol': ',' }, 'GET /other HTTP/1.1'),
  'an empty protocol': upgradeRequest({ 'Sec-WebSocket-Protocol': '' }),
  'a repeated protocol': upgradeRequest({ 'Sec-WebSocket-Protocol': 'a, a' }),
  'a protocol that is no token': upgradeRequest({ 'Sec-WebSocket-Protocol': 'a b' }),
  'malformed extensions': upgradeRequest({ 'Sec-WebSocket-Extensions': 'a;;' }),
  'an unknown deflate parameter': upgradeRequest({ 'Sec-WebSocket-Extensions': 'permessage-deflate; x' }),
};

differentialEach('refuses', BAD_REQUESTS, async (_, lab, request) => {
  const { wss, port } = await lab.server({ path: '/', perMessageDeflate: true });
  wss.on('connection', () => lab.record('connection'));
  await lab.ask(port, request);
});

differentialEach("leaves to 'wsClientError'", BAD_REQUESTS, async (_, lab, request) => {
  const { wss, port } = await lab.server({ path: '/', perMessageDeflate: true });
  wss.on('wsClientError', (error, socket, incoming) => {
    lab.record('wsClientError', error, socket, socket.writable, incoming);
    socket.end('HTTP/1.1 418 Mine\r\n\r\n');
  });
  await lab.ask(port, request);
});

differentialEach(
  'accepts',
  {
    'version 8': { 'Sec-WebSocket-Version': 8 },
    'any case': { Upgrade: 'WebSocket', Connection: 'keep-alive, upgrade' },
    'extensions that are off': { 'Sec-WebSocket-Extensions': 'permessage-deflate' },
    'malformed extensions that are off': { 'Sec-WebSocket-Extensions': 'a;;' },
    'protocols named like properties': { 'Sec-WebSocket-Protocol': '__proto__, constructor' },
  },
  async (_, lab, headers) => lab.ask((await lab.server()).port, upgradeRequest(headers)),
);

differentialEach(
  'exchanges messages after a request with',
  {
    'HTTP/1.0': upgradeRequest({}, 'GET / HTTP/1.0'),
    'no Host': upgradeRequest({ Host: undefined }),
    'HTTP/1.0 and no Host': upgradeRequest({ Host: undefined }, 'GET / HTTP/1.0'),
    'an absolute URL': upgradeRequest({}, 'GET ws://localhost/ HTTP/1.1'),
    'a key with spare bits': upgradeRequest({ 'Sec-WebSocket-Key': `${'B'.repeat(22)}==` }),
    'an empty body': upgradeRequest({ 'Content-Length': 0 }),
  },
  async (_, lab, request) => {
    const { wss, port } = await lab.server();
    wss.on('connection', (socket) => socket.on('message', (data) => socket.send(data)));
    const peer = await lab.ask(port, request);
    peer.send(text('a'));
    await peer.received(1);
  },
);

differentialEach(
  "upgrades from a 'request' listener with",
  { 'no Connection': undefined, 'Connection: keep-alive': 'keep-alive' },
  async (ws, lab, Connection) => {
    const { server, port } = await lab.httpServer();
    const wss = new ws.WebSocketServer({ noServer: true });
    server.on('request', (request) =>
      wss.handleUpgrade(request, request.socket, Buffer.alloc(0), (socket) => socket.send('welcome')),
    );
    await (await lab.ask(port, upgradeRequest({ Connection }))).received(1);
  },
);

differentialEach(
  'verifyClient',
  {
    true: () => true,
    truthy: () => 'yes',
    false: () => false,
    nothing: ignore,
    'calls back true': (_, done) => done(true),
    'calls back true later': (_, done) => setImmediate(done, true),
    'calls back true with headers': (_, done) => done(true, 200, 'fine', { 'X-A': 'b' }),
    'calls back false': (_, done) => done(false),
    'calls back a status': (_, done) => setImmediate(done, false, 403),
    'calls back a message': (_, done) => done(false, 429, 'trop tôt'),
    'calls back headers': (_, done) => done(false, 503, undefined, { 'Retry-After': 5, 'Content-Type': 'text/plain' }),
    'is async and calls back': async (_, done) => done(await true),
  },
  async (_, lab, verifyClient) => {
    const { wss, port } = await lab.server({ verifyClient });
    for (const name of ['connection', 'wsClientError', 'headers']) wss.on(name, () => lab.record(name));
    await lab.ask(port);
  },
);

differentialEach('the origin for verifyClient', { 'version 13': 13, 'version 8': 8 }, async (_, lab, version) => {
  const { port } = await lab.server({ verifyClient: (info) => !lab.record('info', info) });
  const headers = { 'Sec-WebSocket-Version': version };
  await lab.ask(port, upgradeRequest(headers));
  await lab.ask(
    port,
    upgradeRequest({ ...headers, Origin: 'http://new.test', 'Sec-WebSocket-Origin': 'http://old.test' }),
  );
});

differential('a server that closes during verifyClient refuses', async (ws, lab) => {
  const { server, port } = await lab.httpServer();
  const verifyClient = (_, done) => wss.close(() => done(true));
  const wss = new ws.WebSocketServer({ server, verifyClient }).on('connection', () => lab.record('connection'));
  await lab.ask(port);
});

/** An upgrade request that has reached an HTTP server, and a `noServer` server to hand it to. */
async function arrive(ws, lab, request) {
  const { server, port } = await lab.httpServer();
  const peer = lab.rawClient(port, request);
  const args = await event(server, 'upgrade');
  const wss = new ws.WebSocketServer({ noServer: true }).on('connection', () => lab.record('connection'));
  return { wss, peer, args, transport: args[1] };
}

differentialEach('handleUpgrade', { 'at once': ignore, 'after a wait': turn }, async (ws, lab, wait) => {
  const early = [text('early'), close(1000)].map((each) => encode({ ...each, masked: true }));
  const { wss, peer, args } = await arrive(ws, lab, Buffer.concat([Buffer.from(upgradeRequest()), ...early]));
  await wait();
  let closed;
  wss.handleUpgrade(...args, (socket, request) => {
    closed = lab.watch(socket, 'main');
    lab.record('callback', socket.readyState, request === args[0], wss.clients.size);
  });
  lab.record('returned');
  await Promise.all([closed, peer.closed]);
});

differential('handleUpgrade twice on one socket', async (ws, lab) => {
  const { wss, args } = await arrive(ws, lab);
  for (const label of ['first', 'second']) {
    lab.attempt(label, () => wss.handleUpgrade(...args, (socket) => socket.on('error', ignore)));
  }
});

differential('handleUpgrade after close()', async (ws, lab) => {
  const { wss, peer, args } = await arrive(ws, lab);
  wss.close();
  wss.handleUpgrade(...args, () => lab.record('callback'));
  await peer.closed;
  lab.record('response', await peer.head(), peer.rest.toString());
});

differentialEach(
  'handleUpgrade on a socket that was',
  { destroyed: 'destroy', ended: 'end' },
  async (ws, lab, method) => {
    const { wss, peer, args, transport } = await arrive(ws, lab);
    transport[method]();
    wss.handleUpgrade(...args, () => lab.record('callback'));
    await peer.closed;
    lab.record('after', transport.destroyed, wss.clients.size, peer.rest);
  },
);

differential('a socket error during verifyClient', async (ws, lab) => {
  const { wss, peer, args, transport } = await arrive(ws, lab);
  let verified;
  wss.options.verifyClient = (_, done) => (verified = done);
  wss.handleUpgrade(...args, () => lab.record('callback'));
  transport.emit('error', new Error('broken'));
  verified(true);
  await peer.closed;
  lab.record('after', transport.destroyed, wss.clients.size);
});
