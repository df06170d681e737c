// What packages built on ws rely on, beyond its documentation.
import { EventEmitter } from 'node:events';
import { Duplex } from 'node:stream';
import { differential, differentialEach, ROLES } from '../harness';
import { event, turn } from '../lab';
import { close, KEY, Peer, ping, text, upgradeRequest } from '../peer';

const STATES = ['CONNECTING', 'OPEN', 'CLOSING', 'CLOSED'];

differential('the shape of the classes', async ({ WebSocket, WebSocketServer }, lab) => {
  lab.record('names', WebSocket.name, WebSocketServer.name);
  lab.record('emitters', ...[WebSocket, WebSocketServer].map(({ prototype }) => prototype instanceof EventEmitter));
  for (const name of STATES) {
    lab.record(name, ...[WebSocket, WebSocket.prototype].map((owner) => Object.getOwnPropertyDescriptor(owner, name)));
  }
  const members = `binaryType bufferedAmount extensions isPaused protocol readyState url onopen onmessage onerror onclose
    addEventListener removeEventListener close pause ping pong resume send terminate setSocket`;
  for (const name of members.split(/\s+/)) lab.record(name, Object.getOwnPropertyDescriptor(WebSocket.prototype, name));
});

differentialEach('a socket leaves room for the properties of programs', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  const names = `isAlive id path upgradeReq socket request req headers options state user userId session context data
    connection conn server name type closed destroyed timer queue heartbeat alive rooms`.split(/\s+/);
  lab.record('taken', ...names.filter((name) => name in socket));
  lab.record('constants', ...STATES.map((name) => socket[name]));
  for (const name of names) socket[name] = 'mine';
  socket.on('message', (data) => socket.send(data));
  peer.send(text('a'), ping('b'), close(1000));
  await closed;
  lab.record('changed', ...names.filter((name) => socket[name] !== 'mine'));
});

differential('a server leaves room for the properties of programs', async (_, lab) => {
  const { wss, port } = await lab.server();
  const names = ['path', 'id', 'server', 'state', 'broadcast', 'rooms', 'connections', 'name'];
  lab.record('taken', ...names.filter((name) => name in wss));
  for (const name of names) wss[name] = '/mine';
  await lab.ask(port);
});

differentialEach('send and emit can be wrapped', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  const { send, emit } = socket;
  socket.send = (data) => send.call(socket, `wrapped ${data}`);
  socket.emit = (name, ...args) => lab.record('emit', name) ?? emit.call(socket, name, ...args);
  socket.on('message', (data) => socket.send(data));
  peer.send(text('a'), ping('b'), close(1000));
  await closed;
});

differentialEach('_socket is the real socket', ROLES, async (_, lab, role) => {
  const { socket, peer, finish } = await lab.open(role);
  const { _socket } = socket;
  lab.record('_socket', _socket, _socket.remoteAddress, _socket.remotePort === peer.socket.localPort);
  await finish();
  lab.record('after close', socket._socket === _socket, _socket.destroyed);
});

differential('options are read at each upgrade', async (_, lab) => {
  const { wss, port } = await lab.server();
  const request = upgradeRequest({
    'Sec-WebSocket-Protocol': 'a, b',
    'Sec-WebSocket-Extensions': 'permessage-deflate',
  });
  for (const late of [
    {},
    { handleProtocols: () => 'b' },
    { perMessageDeflate: {} },
    { verifyClient: () => false },
    { path: '/other' },
  ]) {
    Object.assign(wss.options, late);
    await lab.ask(port, request);
  }
});

differential('handleUpgrade can be replaced on the instance', async (_, lab) => {
  const { wss, port } = await lab.server();
  const { handleUpgrade } = wss;
  wss.handleUpgrade = (...args) => lab.record('called', args.length) ?? handleUpgrade.apply(wss, args);
  await lab.ask(port);
});

/** Two streams joined back to back, with none of a TCP socket's methods. */
function streamPair() {
  const ends = [1, 0].map(
    (other) =>
      new Duplex({
        read() {},
        write(chunk, _, done) {
          ends[other].push(Buffer.from(chunk));
          done();
        },
        final(done) {
          ends[other].push(null);
          done();
        },
      }),
  );
  return ends;
}

differential("Fastify's injectWS joins two sockets with userland streams", async (ws, lab) => {
  const [near, far] = streamPair();
  const wss = new ws.WebSocketServer({ noServer: true });
  const headers = {
    connection: 'upgrade',
    upgrade: 'websocket',
    'sec-websocket-version': '13',
    'sec-websocket-key': KEY,
  };
  const client = new ws.WebSocket(null, undefined, { isServer: false });
  lab.record('made', client.readyState, client.url, client._isServer);
  const closed = [lab.watch(client, 'client')];
  client.on('open', () => client.send('hello')).on('message', () => client.close(1000));
  near.once('data', (response) => {
    lab.record('response', response.toString());
    client._isServer = false;
    client.setSocket(near, Buffer.alloc(0), { maxPayload: 0 });
  });
  wss.handleUpgrade({ method: 'GET', url: '/', headers }, far, Buffer.alloc(0), (socket) => {
    closed.push(lab.watch(socket, 'server'));
    socket.on('message', (data) => socket.send(data));
  });
  await Promise.all(closed);
});

differential('setSocket reads its head first, and obeys its options', async (ws, lab) => {
  const [near, far] = streamPair();
  const peer = new Peer(far, { masks: true, record: lab.track('wire') });
  near.write('\r\n\r\n');
  const socket = new ws.WebSocket(null, undefined, { autoPong: true, closeTimeout: 30_000 });
  const closed = lab.watch(socket);
  socket.setSocket(near, peer.encode(text('a')), { maxPayload: 1 });
  lab.track('socket')('returned');
  await turn();
  peer.send(text('too long'));
  await closed;
});

differentialEach(
  'Socket.IO shares one frame between clients',
  { plain: false, compressed: true },
  async (ws, lab, perMessageDeflate) => {
    const list = ws.Sender.frame(Buffer.from('shared'), {
      readOnly: false,
      mask: false,
      rsv1: false,
      opcode: 1,
      fin: true,
    });
    for (const name of ['first', 'second']) {
      const { socket, peer, finish } = await lab.open(
        'server',
        { perMessageDeflate },
        { 'Sec-WebSocket-Extensions': 'permessage-deflate' },
      );
      const callback = lab.callback(name);
      socket.send('before', { compress: false });
      socket._sender.sendFrame(list, callback);
      socket.send('after');
      await Promise.all([callback.called, peer.received(3)]);
      await finish();
    }
    lab.record('list', list);
  },
);

differential('a message sent from the connection listener follows the response', async (_, lab) => {
  const { wss, port } = await lab.server();
  wss.on('connection', (socket) => socket.send('welcome'));
  const [peer] = await Promise.all([lab.ask(port), event(wss, 'connection')]);
  await peer.received(1);
});
