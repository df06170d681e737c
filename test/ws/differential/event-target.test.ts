import { differential, differentialEach, differentialEachRole } from './harness';
import { ignore } from './lab';
import { binary, close, frame, text } from './peer';

const TYPES = ['open', 'message', 'error', 'close'];

function recorder(lab, socket, label) {
  return function (event, ...rest) {
    const fields = [];
    for (const name in event) fields.push(name);
    const { type, target, data, code, reason, wasClean, error, message } = event;
    const bound = [target === socket, this === socket, rest.length];
    lab.record(label, event.constructor.name, fields.sort(), type, bound, data, code, reason, wasClean, error, message);
  };
}

function listen(lab, socket) {
  for (const type of TYPES) {
    socket.addEventListener(type, recorder(lab, socket, 'listener'));
    socket[`on${type}`] = recorder(lab, socket, 'attribute');
  }
}

differentialEachRole(
  'events for',
  {
    'messages and a clean close': (peer) => peer.send(text('\ufeffé'), binary('a'), close(4000, 'à plus')),
    'a close without a code': (peer) => peer.send(close()),
    'a protocol error': (peer) => peer.send(frame(3)),
    'a lost connection': (peer) => peer.socket.end(),
  },
  async (_, lab, role, act) => {
    const { socket, peer, closed } = await lab.open(role);
    listen(lab, socket);
    act(peer);
    await closed;
  },
);

differentialEach(
  'events for a handshake that',
  { succeeds: {}, fails: { Upgrade: 'h2c' } },
  async (_, lab, headers) => {
    const { socket, closed } = lab.client((await lab.acceptingServer(headers)).url);
    listen(lab, socket);
    await closed;
  },
);

differentialEach(
  'event data as',
  { arraybuffer: 'arraybuffer', fragments: 'fragments', blob: 'blob' },
  async (_, lab, type) => {
    const { socket, peer, closed } = await lab.open('server');
    socket.binaryType = type;
    socket.onmessage = ({ data }) => lab.record('data', data);
    peer.send(text('a'), binary('b'), close());
    await closed;
  },
);

const add = (socket, listener, options) => socket.addEventListener('message', listener, options);
const remove = (socket, listener) => socket.removeEventListener('message', listener);
const assign = (socket, listener) => Reflect.set(socket, 'onmessage', listener);

differentialEach(
  'listeners',
  {
    'added twice': (socket, a) => [add(socket, a), add(socket, a)],
    once: (socket, a, b) => [add(socket, a, { once: true }), add(socket, b, { once: false })],
    'with a boolean for options': (socket, a) => add(socket, a, true),
    removed: (socket, a, b) => [add(socket, a), add(socket, b), remove(socket, a), remove(socket, ignore)],
    'once, removed': (socket, a) => [add(socket, a, { once: true }), remove(socket, a)],
    'with handleEvent': (socket, a) => add(socket, { handleEvent: a }),
    'with handleEvent, removed': (socket, a) => {
      const handler = { handleEvent: a };
      return [add(socket, handler), remove(socket, handler)];
    },
    'of other types': (socket, a) => [socket.addEventListener('ping', a), socket.listenerCount('ping')],
    'attribute replaced': (socket, a, b) => [assign(socket, a), add(socket, a), assign(socket, b)],
    'attribute cleared': (socket, a) => [assign(socket, a), assign(socket, null)],
    'attribute set to no function': (socket, a) => [assign(socket, a), assign(socket, 'text')],
    'attribute is safe from removeEventListener': (socket, a) => [assign(socket, a), remove(socket, a)],
    'on() is safe from removeEventListener': (socket, a) => [socket.on('message', a) && 0, remove(socket, a)],
    'safe from off()': (socket, a) => [add(socket, a), socket.off('message', a) && 0],
    'all removed': (socket, a, b) => [assign(socket, a), add(socket, b), socket.removeAllListeners('message') && 0],
    'in order of addition': (socket, a, b) => [add(socket, a), socket.on('message', b) && 0, assign(socket, a)],
  },
  async (_, lab, arrange) => {
    const { socket, peer, closed } = await lab.open('server');
    const [a, b] = ['a', 'b'].map(
      (name) =>
        function (event) {
          lab.record(name, event.data ?? event, this === socket);
        },
    );
    lab.record('unset', ...TYPES.map((type) => socket[`on${type}`]));
    lab.attempt('arrange', () => arrange(socket, a, b));
    lab.record('set', [a, b, null].indexOf(socket.onmessage), socket.listenerCount('message'));
    peer.send(text('1'), text('2'), close());
    await closed;
  },
);

differential('events emitted by hand reach the listeners', async (ws, lab) => {
  const socket = new ws.WebSocket(null, undefined, {});
  listen(lab, socket);
  socket.emit('open');
  socket.emit('message', Buffer.from('a'), false);
  socket.emit('error', new Error('by hand'));
  socket.emit('close', 1000, Buffer.from('b'));
});
