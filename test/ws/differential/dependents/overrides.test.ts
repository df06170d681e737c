// Programs override, stub and spy on public members, so the library has to go through them wherever ws does.
import http from 'node:http';
import { onTestFinished, vi } from 'vitest';
import { WebSocket as OracleSocket } from 'ws';
import { differential, differentialEach, differentialEachRole, ROLES } from '../harness';
import { event, ignore, turn } from '../lab';
import { COMPRESSED, close, deflate, frame, ping, text, upgradeRequest } from '../peer';

/** A subclass that records each call of its class's public methods. */
function spyOn(Class, names, record) {
  class Spy extends Class {}
  for (const name of names) {
    Spy.prototype[name] = function (...args) {
      // Objects and callbacks are the library's own affair.
      record(name, ...args.filter((value) => Buffer.isBuffer(value) || !(value instanceof Object)));
      return Class.prototype[name].apply(this, args);
    };
  }
  return Spy;
}

const SOCKET_METHODS = `addEventListener close emit emitClose pause ping pong removeEventListener resume send
  setSocket terminate`.split(/\s+/);

differentialEachRole(
  'calls its own methods when',
  {
    'it is pinged': (_, peer) => peer.send(ping('a'), close(1000)),
    'the peer closes with a reason': (_, peer) => peer.send(close(4000, 'bye')),
    'the peer closes with no code': (_, peer) => peer.send(close()),
    'it closes': (socket) => socket.close(4000, 'bye'),
    'it is pinged while closing': (socket, peer) => [peer.send(ping('a')), socket.close(1000)],
    'it terminates': (socket) => socket.terminate(),
    'the peer hangs up': (_, peer) => peer.socket.end(),
    'a frame is bad': (_, peer) => peer.send(frame(3)),
    'text is bad': (_, peer) => peer.send(text([0xff])),
    'an attribute is set': (socket, peer) => [
      Object.assign(socket, { onmessage: ignore }),
      peer.send(text('a'), close(1000)),
    ],
  },
  async (ws, lab, role, act) => {
    const Spy = spyOn(ws.WebSocket, SOCKET_METHODS, lab.track('calls'));
    const { socket, peer, closed } = await lab.open(role, { WebSocket: Spy }, {}, Spy);
    act(socket, peer);
    await closed;
  },
);

differential('a client calls its own methods when its handshake fails', async (ws, lab) => {
  const Spy = spyOn(ws.WebSocket, SOCKET_METHODS, lab.track('calls'));
  await lab.watch(new Spy((await lab.server({ verifyClient: () => false })).url));
});

differential('a server calls its own methods', async (ws, lab) => {
  const names = ['address', 'close', 'completeUpgrade', 'emit', 'handleUpgrade', 'shouldHandle'];
  const { server, port } = await lab.httpServer();
  const wss = new (spyOn(ws.WebSocketServer, names, lab.record))({ server, perMessageDeflate: true });
  const { completeUpgrade } = wss;
  wss.completeUpgrade = (extensions, key, protocols, ...rest) => {
    lab.record('agreed', extensions['permessage-deflate'].params.server_no_context_takeover, protocols);
    completeUpgrade.call(wss, extensions, key, new Set(['b']), ...rest);
  };
  const extensions = 'permessage-deflate; server_no_context_takeover';
  await lab.ask(port, upgradeRequest({ 'Sec-WebSocket-Protocol': 'a, b', 'Sec-WebSocket-Extensions': extensions }));
});

differentialEach('a stubbed pong silences the automatic one', ROLES, async (_, lab, role) => {
  const { socket, peer, finish } = await lab.open(role);
  socket.pong = ignore;
  peer.send(ping('a'));
  await event(socket, 'ping');
  await finish();
});

differentialEach('an override of close chooses the answer to a close frame', ROLES, async (ws, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  socket.close = () => ws.WebSocket.prototype.close.call(socket, 4001, 'mine');
  peer.send(close(1000));
  await closed;
});

differentialEachRole(
  'with a stubbed close leaves a close frame unanswered, until',
  { 'the peer hangs up': (_, peer) => peer.socket.end(), 'it closes after all': (socket) => socket.close(4002) },
  async (_, lab, role, act) => {
    const { socket, peer, closed } = await lab.open(role);
    peer.send(close(1000));
    await new Promise((resolve) => (socket.close = resolve));
    await turn();
    lab.record('state', socket.readyState);
    delete socket.close;
    socket.send('still open');
    await peer.received(1);
    act(socket, peer);
    await closed;
  },
);

differentialEach(
  'a stubbed readyState is believed',
  { CONNECTING: 0, CLOSING: 2, CLOSED: 3 },
  async (_, lab, value) => {
    const { socket, finish } = await lab.open('server');
    Object.defineProperty(socket, 'readyState', { value, configurable: true });
    for (const name of ['send', 'ping', 'pong']) lab.attempt(name, () => socket[name]('a', lab.callback(name)));
    socket.pause();
    lab.record('paused', socket.isPaused);
    await turn();
    delete socket.readyState;
    socket.resume();
    await finish();
  },
);

differentialEach('a socket works through a Proxy', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  const proxy = new Proxy(socket, {});
  proxy.send('a');
  proxy.ping('b');
  lab.record('attributes', proxy.readyState, proxy.protocol, proxy.extensions, proxy.binaryType, proxy._closeCode);
  await peer.received(2);
  proxy.close(1000);
  await closed;
});

differentialEach(
  'the WebSocket option takes the class of',
  {
    ws: () => OracleSocket,
    'a second copy of framewire': async () => {
      vi.resetModules();
      return (await import('../../../../src/index')).WebSocket;
    },
  },
  async (_, lab, load) => {
    const WebSocket = await load();
    const headers = { 'Sec-WebSocket-Extensions': 'permessage-deflate', 'Sec-WebSocket-Protocol': 'a' };
    const options = { WebSocket, perMessageDeflate: true, maxPayload: 100 };
    const { socket, peer, closed } = await lab.open('server', options, headers);
    lab.record('agreed', socket.protocol, socket.extensions);
    socket.send('hello');
    await peer.received(1);
    // ws's class cannot read a close code from our errors, so its close frame has none.
    peer.record = ignore;
    peer.send(text(deflate('fits'), COMPRESSED), text(deflate('too long '.repeat(100)), COMPRESSED));
    await closed;
  },
);

differentialEach(
  'a mock of an HTTP server need not return itself, when it is',
  { given: (server) => ({ server }), made: () => ({ port: 0 }) },
  (ws, lab, optionsFor) => {
    const server = { on: vi.fn(), removeListener: vi.fn(), listen: vi.fn(), close: vi.fn() };
    const spy = vi.spyOn(http, 'createServer').mockReturnValue(server);
    onTestFinished(() => spy.mockRestore());
    new ws.WebSocketServer(optionsFor(server)).close();
    lab.record(
      'events',
      server.on.mock.calls.map(([name]) => name),
    );
    lab.record('calls', server.listen.mock.calls.length, server.close.mock.calls.length);
  },
);

differential('the upgrade listener of a mocked HTTP server can be called', (ws, lab) => {
  const server = { on: vi.fn(), removeListener: vi.fn() };
  const wss = new ws.WebSocketServer({ server });
  wss.handleUpgrade = (request) => lab.record('handleUpgrade', request.url);
  server.on.mock.calls.find(([name]) => name === 'upgrade')[1]({ url: '/a', headers: {} }, {}, Buffer.alloc(0));
});

differential('a verifyClient that takes no callback gets one argument', async (_, lab) => {
  const verifyClient = (...args) => lab.record('arguments', args.length);
  await lab.ask((await lab.server({ verifyClient })).port, upgradeRequest());
});
