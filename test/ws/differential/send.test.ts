import { differential, differentialEach, differentialEachRole, ROLES } from './harness';
import { event, ignore } from './lab';
import { text } from './peer';

const bytes = () => Uint8Array.from([1, 2, 3, 4, 5, 6, 7, 8]);

const DATA = {
  string: () => 'héllo 🌍',
  'lone surrogate': () => 'a\ud800',
  'empty string': () => '',
  number: () => 1.5,
  zero: () => 0,
  Buffer: () => Buffer.from(bytes()),
  'empty Buffer': () => Buffer.alloc(0),
  Uint8Array: () => bytes().subarray(1, 4),
  Uint16Array: () => new Uint16Array(bytes().buffer, 2, 2),
  DataView: () => new DataView(bytes().buffer, 3, 2),
  ArrayBuffer: () => bytes().buffer,
  SharedArrayBuffer: () => new SharedArrayBuffer(3),
  Blob: () => new Blob(['a', bytes()]),
  'empty Blob': () => new Blob([]),
  array: () => [1, 2, 300],
  'array of Buffers': () => [Buffer.from('ab'), Buffer.from('1')],
  'String object': () => Object('abc'),
  undefined: () => undefined,
  null: () => null,
  false: () => false,
  true: () => true,
  object: () => ({}),
  bigint: () => 1n,
};

differentialEachRole(
  'sends every data type with',
  { send: 'send', ping: 'ping', pong: 'pong' },
  async (_, lab, role, method) => {
    const { socket, finish } = await lab.open(role);
    for (const [name, make] of Object.entries(DATA)) {
      const data = make();
      await new Promise((resolve) => socket[method](data, resolve)).catch((error) => lab.record(name, error));
      lab.record('left as', data);
    }
    await finish();
  },
);

differentialEachRole(
  'sends',
  {
    'each form of length': [0, 125, 126, 65_535, 65_536, 300_000].map((size) => ['send', Buffer.alloc(size, 'abcde')]),
    'text whose bytes need a longer form': [62, 63, 32_767, 32_768].map((size) => ['send', 'é'.repeat(size)]),
    'with the binary option': [
      ['send', 'a', { binary: true }],
      ['send', Buffer.from([0xff]), { binary: false }],
      ['send', new Blob(['c']), { binary: false }],
    ],
    'with undefined options': [
      ['send', 'a', undefined, undefined],
      ['send', 'b', null],
      ['send', Buffer.from('c'), { binary: undefined }],
      ['send', 'd', { mask: undefined }],
      ['send', 'e', { fin: undefined }],
      ['send', 'f'],
    ],
    'with the mask option': [true, false].flatMap((mask) => [
      ['send', 'a', { mask }],
      ['ping', 'b', mask],
      ['pong', 'c', mask],
    ]),
    'compress without the extension': [['send', 'a'.repeat(2000), { compress: true }]],
    fragments: [
      ['send', 'a', { fin: false }],
      ['ping'],
      ['send', Buffer.from('b'), { fin: false }],
      ['send', '', { fin: false }],
      ['send', 'c'],
      ['send', Buffer.from('d'), { fin: false }],
      ['send', 'e', { fin: true }],
    ],
    'a close within fragments': [['send', 'a', { fin: false }]],
    'in order around a Blob': [
      ['send', 'a'],
      ['send', new Blob(['b'])],
      ['ping', 'c'],
      ['pong', new Blob(['d'])],
      ['send', 'e'],
    ],
    'control frames at their limit': ['ping', 'pong'].flatMap((method) =>
      ['a'.repeat(125), 'a'.repeat(126), 'é'.repeat(63), Buffer.alloc(126), new Blob(['a'.repeat(126)])].map((data) => [
        method,
        data,
      ]),
    ),
  },
  async (_, lab, role, calls) => {
    const { socket, finish } = await lab.open(role);
    for (const [method, ...args] of calls) lab.attempt(method, () => socket[method](...args));
    await finish();
  },
);

differentialEach('callbacks run in order, after the call and before the reply', ROLES, async (_, lab, role) => {
  const { socket, peer, finish } = await lab.open(role);
  const done = (label) => (error) => lab.track('socket')(label, error ?? 'no error');
  socket.send('a', done('send'));
  socket.send('b', {}, done('send with options'));
  socket.ping(done('ping'));
  socket.ping('c', done('ping with data'));
  socket.pong('d', undefined, done('pong with data and mask'));
  socket.pong(done('pong'));
  lab.track('socket')('returned');
  await peer.received(6);
  peer.send(text('reply'));
  await event(socket, 'message');
  await finish();
});

differentialEach('a buffer may change once send() returns', ROLES, async (_, lab, role) => {
  const { socket, finish } = await lab.open(role);
  const buffer = Buffer.alloc(100);
  for (const byte of [1, 2, 3]) socket.send(buffer.fill(byte));
  buffer.fill(0);
  await finish();
});

differentialEach('sending while closing and when closed', ROLES, async (_, lab, role) => {
  const { socket, finish } = await lab.open(role);
  const sendAll = () => {
    for (const method of ['send', 'ping', 'pong']) {
      for (const data of ['é', 12, Buffer.alloc(3), new Blob(['abcd']), undefined]) {
        const before = socket.bufferedAmount;
        socket[method](data, (error) => lab.track('callbacks')(method, error));
        lab.record(`${method} adds`, socket.bufferedAmount - before);
      }
      lab.attempt('without a callback', () => socket[method]('a'));
    }
  };
  const closed = finish();
  sendAll();
  await closed;
  sendAll();
  await new Promise((resolve) => socket.send('', resolve));
});

differentialEach('bufferedAmount follows a stalled peer', ROLES, async (_, lab, role) => {
  const { socket, peer } = await lab.open(role);
  socket.send('small');
  lab.record('after a small send', socket.bufferedAmount);
  await peer.received(1);
  peer.socket.removeAllListeners('data').pause();
  const sent = new Promise((resolve) => socket.send(Buffer.alloc(16 << 20), resolve));
  lab.record('stalled', socket.bufferedAmount > 1 << 20);
  peer.socket.on('data', ignore).resume();
  await sent;
  lab.record('drained', socket.bufferedAmount);
});

differential('a Blob that cannot be read fails the connection', async (_, lab) => {
  const { socket, closed } = await lab.open('server');
  const blob = Object.assign(new Blob(['a']), { arrayBuffer: () => Promise.reject(new Error('unreadable')) });
  socket.send(blob, lab.callback('blob'));
  socket.send('behind it', lab.callback('next'));
  await closed;
});

differential('terminate() while a Blob is read', async (_, lab) => {
  const { socket, closed } = await lab.open('server');
  const callbacks = [lab.callback('blob'), lab.callback('next')];
  socket.send(new Blob(['a']), callbacks[0]);
  socket.send('behind it', callbacks[1]);
  lab.record('bufferedAmount', socket.bufferedAmount);
  socket.terminate();
  await Promise.all([closed, ...callbacks.map(({ called }) => called)]);
});
