// The private fields of ws that programs are known to read and write.
import { differential, differentialEach, differentialEachRole, ROLES } from '../harness';
import { event, turn } from '../lab';
import { binary, COMPRESSED, close, deflate, frame, last, ping, pong, START, text } from '../peer';

const DEFLATE = 'permessage-deflate';
const PLAIN_FIELDS = `_binaryType _closeCode _closeFrameReceived _closeFrameSent _closeMessage _isServer
  _paused _protocol _readyState _url`.split(/\s+/);

const fieldsOf = (socket) => Object.fromEntries(PLAIN_FIELDS.map((name) => [name, socket[name]]));

differentialEachRole(
  'fields, before and after',
  { 'a close': (peer) => peer.send(close(4001, 'bye')), 'a hang-up': (peer) => peer.socket.end() },
  async (_, lab, role, end) => {
    const { socket, peer, closed } = await lab.open(role);
    lab.record('open', fieldsOf(socket), socket._req, socket._extensions, socket._sender._socket === socket._socket);
    lab.record('writable', socket._receiver.writable);
    end(peer);
    await closed;
    lab.record('closed', fieldsOf(socket), socket._receiver.writable);
  },
);

differential("a client's fields during its handshake", async (_, lab) => {
  const { socket, closed } = lab.client((await lab.acceptingServer()).url);
  lab.record('connecting', fieldsOf(socket), socket._req, socket._req.path, socket._receiver, socket._sender);
  socket.on('upgrade', () => lab.record('upgrade', socket._req.getHeader('upgrade')));
  socket.on('open', () => lab.record('open', socket._req));
  await closed;
});

differential('_req outlasts a failed handshake', async (_, lab) => {
  const { socket, closed } = lab.client((await lab.server({ verifyClient: () => false })).url);
  await closed;
  lab.record('status', socket._req.res.statusCode, fieldsOf(socket));
});

differential('_req does not outlast its own error', async (_, lab) => {
  const { socket, closed } = lab.client((await lab.rawServer((peer) => peer.socket.end())).url);
  await closed;
  lab.record('request', socket._req);
});

differential('a request is aborted when it is redirected or given up', async (_, lab) => {
  const { url } = await lab.rawServer((peer) => peer.socket.write('HTTP/1.1 302 Found\r\nLocation: /next\r\n\r\n'));
  const { socket, closed } = lab.client(url, { followRedirects: true, maxRedirects: 1 });
  const first = socket._req;
  await closed;
  lab.record('aborted', first.aborted, socket._req.aborted, first === socket._req);
});

differential('pause() and resume() replace a written _paused', async (_, lab) => {
  const { socket } = await lab.open('server');
  Object.assign(socket, { _paused: true }).resume();
  lab.record('resumed', socket.isPaused);
  socket.pause();
  Object.assign(socket, { _paused: false }).pause();
  lab.record('paused', socket.isPaused);
});

differential('emitClose() leaves an open socket CLOSED', async (_, lab) => {
  const { socket } = await lab.open('server');
  socket.emitClose();
  const callback = lab.callback('dropped');
  socket.send('dropped', callback);
  await callback.called;
});

differentialEach(
  "an error has its close code under the symbol 'status-code'",
  {
    'a bad opcode': frame(3),
    'bad text': text([0xff]),
    'too much': text('more than five'),
    'bad compressed data': text([0xff, 0xff], COMPRESSED),
  },
  async (_, lab, fault) => {
    const options = { maxPayload: 5, perMessageDeflate: true };
    const { socket, peer } = await lab.open('server', options, { 'Sec-WebSocket-Extensions': DEFLATE });
    peer.record = () => {};
    peer.send(fault);
    const [error] = await event(socket, 'error');
    const key = Object.getOwnPropertySymbols(error).find(({ description }) => description === 'status-code');
    lab.record('code', error[key]);
  },
);

differentialEach('what a program writes shows in the attributes', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  Object.assign(socket, { _url: '/mine', _protocol: 'mine', _req: 'mine', _binaryType: 'arraybuffer', _paused: true });
  lab.record('attributes', socket.url, socket.protocol, socket._req, socket.binaryType, socket.isPaused);
  peer.send(close(1000));
  await closed;
});

differentialEach('a written _readyState holds until the state changes', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  socket._readyState = 2;
  const callback = lab.callback('dropped');
  socket.send('dropped', callback);
  await callback.called;
  socket._readyState = 1;
  socket.send('sent');
  await peer.received(1);
  socket.close(1000);
  await closed;
});

differential('a written _closeCode is the one that a terminated socket reports', async (_, lab) => {
  const { socket, closed } = await lab.open('server');
  Object.assign(socket, { _closeCode: 4008, _closeMessage: Buffer.from('idle') }).terminate();
  await closed;
});

differential('a test double made from the prototype keeps what is written to it', async (ws, lab) => {
  const double = Object.assign(Object.create(ws.WebSocket.prototype), { _readyState: 1, _binaryType: 'blob' });
  lab.record('attributes', double.readyState, double.binaryType, double.url);
});

differentialEachRole('_autoPong is turned', { off: false, on: true }, async (_, lab, role, isOn) => {
  const { socket, peer, closed } = await lab.open(role, { autoPong: !isOn });
  socket._autoPong = isOn;
  peer.send(ping('a'), close(1000));
  await closed;
});

differentialEachRole('_maxPayload is', { raised: 100, lowered: 2, lifted: 0 }, async (_, lab, role, limit) => {
  const { socket, peer, closed } = await lab.open(role, { maxPayload: 5 });
  lab.record('before', socket._receiver._maxPayload);
  socket.once('message', () => {
    socket._receiver._maxPayload = limit;
    lab.record('after', socket._receiver._maxPayload);
  });
  peer.send(text('login'), text('more', START), last(' than five'), close(1000));
  await closed;
});

differential('_maxPayload of one socket leaves the others alone', async (_, lab) => {
  const first = await lab.open('server', { maxPayload: 5 });
  first.socket._receiver._maxPayload = 100;
  const { peer, closed } = await lab.open('server', { maxPayload: 5 });
  peer.send(text('more than five'));
  await closed;
});

differentialEach('listeners of _receiver see the input', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  for (const name of ['message', 'ping', 'pong', 'conclude']) {
    socket._receiver.on(name, (...args) => lab.track('socket')(`receiver ${name}`, ...args));
  }
  peer.send(text('a'), binary('b'), ping('c'), pong('d'), close(4000, 'e'));
  await closed;
});

differentialEach('without the listeners of _receiver, nothing is answered', ROLES, async (_, lab, role) => {
  const { socket, peer } = await lab.open(role);
  socket._receiver.removeAllListeners('ping').removeAllListeners('conclude');
  peer.send(ping('a'), close(1000));
  await event(socket._receiver, 'conclude');
  await turn();
  socket.send('the first frame');
  await peer.received(1);
});

differentialEach('_extensions has what was agreed', ROLES, async (_, lab, role) => {
  const headers = { 'Sec-WebSocket-Extensions': `${DEFLATE}; server_no_context_takeover; server_max_window_bits=10` };
  const { socket } = await lab.open(role, { perMessageDeflate: true }, headers);
  lab.record('agreed', Object.keys(socket._extensions), { ...socket._extensions[DEFLATE].params });
});

differentialEach(
  '_extensions is used by setSocket when it is',
  {
    replaced: (socket, extension) => (socket._extensions = { [DEFLATE]: extension }),
    'added to': (socket, extension) => (socket._extensions[DEFLATE] = extension),
  },
  async (ws, lab, install) => {
    const { server, port } = await lab.httpServer();
    const peer = lab.rawClient(port);
    const [, stream] = await event(server, 'upgrade');
    stream.write('HTTP/1.1 101 Mine\r\n\r\n');
    const extension = new ws.PerMessageDeflate({ isServer: true });
    extension.accept(ws.extension.parse(DEFLATE)[DEFLATE]);
    const socket = new ws.WebSocket(null, undefined, {});
    const closed = lab.watch(socket);
    install(socket, extension);
    socket.setSocket(stream, Buffer.alloc(0), { allowSynchronousEvents: true, maxPayload: 0 });
    lab.record('extensions', socket.extensions);
    socket.on('message', (data) => socket.send(data));
    peer.send(text(deflate('squeeze me '.repeat(200)), COMPRESSED));
    await peer.received(1);
    peer.send(close(1000));
    await closed;
  },
);
