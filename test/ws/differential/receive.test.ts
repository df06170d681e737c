import { differential, differentialEach, differentialEachRole, ROLES } from './harness';
import { event, turn } from './lab';
import { binary, close, hex, last, more, ping, pong, START, text } from './peer';

differentialEachRole(
  'receives',
  {
    'text and binary': [[text('héllo 🌍'), text(''), text('\ufeff'), binary(hex('00ff')), binary('')]],
    'each form of length': [[125, 126, 65_535, 65_536, 300_000].map((size) => binary(Buffer.alloc(size, 'abcde')))],
    fragments: [[text('a', START), more(''), more('b'), last(''), binary('', START), last('c')]],
    'a character across fragments': [[text(hex('f0'), START), more(hex('9f8c')), last(hex('8d'))]],
    'control frames between fragments': [[text('a', START), ping('p'), more('b'), pong('q'), last('c')]],
    'a close between fragments': [[text('a', START)]],
    'pings and pongs': [[ping(), ping(hex('ff')), ping('a'.repeat(125)), pong(), pong('unasked')]],
    'pings with autoPong off': [[ping('a'), ping('b')], { autoPong: false }],
    'pings up to maxPendingAutoPongs': [[ping('a'), ping('b')], { maxPendingAutoPongs: 2 }],
    'pings with maxPendingAutoPongs 0': [Array(100).fill(ping()), { maxPendingAutoPongs: 0 }],
    'bad text with skipUTF8Validation': [[text(hex('ff')), close(1000, hex('fe'))], { skipUTF8Validation: true }],
    'messages of maxPayload': [[text('abcd'), text('ab', START), ping('longer'), last('cd')], { maxPayload: 4 }],
    'with maxPayload 0': [[text('abcd')], { maxPayload: 0 }],
    'messages of maxFragments': [
      [text('a', START), ping(), last('b'), text('c', START), last('d')],
      { maxFragments: 2 },
    ],
    'the default of maxFragments': [[text('', START), ...Array(16_382).fill(more('a')), last('')]],
    'with maxFragments 0': [[text('', START), ...Array(16_384).fill(more('a')), last('')], { maxFragments: 0 }],
    'one event at a time': [[text('a'), ping('b'), pong('c'), binary('d')], { allowSynchronousEvents: false }],
  },
  async (_, lab, role, [frames, options]) => {
    const { peer, closed } = await lab.open(role, options);
    peer.send(...frames, close(1000));
    await closed;
  },
);

const BINARY_TYPES = { nodebuffer: 'nodebuffer', arraybuffer: 'arraybuffer', fragments: 'fragments', blob: 'blob' };

differentialEachRole('binaryType', BINARY_TYPES, async (_, lab, role, binaryType) => {
  const { socket, peer, closed } = await lab.open(role);
  const blobs = [];
  socket.binaryType = binaryType;
  socket.on('message', (data) => data instanceof Blob && blobs.push(data));
  peer.send(binary('abc'), binary(''), binary('d', START), more(''), more('ef'), last('g'));
  peer.send(text('h', START), last('i'), ping('j'), close(1000, 'k'));
  await closed;
  for (const blob of blobs) lab.record('blob', await blob.arrayBuffer());
});

differential('binaryType ignores unknown values, and may change between messages', async (_, lab) => {
  const { socket, peer, closed } = await lab.open('server');
  const types = ['arraybuffer', 'unknown', undefined, 'Blob', 'fragments', 'nodebuffer'];
  peer.send(...types.map(() => binary('a')), close(1000));
  socket.on('message', () => {
    socket.binaryType = types.shift();
    lab.record('binaryType', socket.binaryType);
  });
  await closed;
});

differential('binaryType set while connecting holds', async (ws, lab) => {
  const { wss, url } = await lab.server();
  wss.on('connection', (socket) => socket.send(Buffer.from('a'), () => socket.close()));
  const { socket, closed } = lab.client(url);
  socket.binaryType = 'arraybuffer';
  lab.record('state', socket.readyState === ws.WebSocket.CONNECTING);
  await closed;
});

differentialEach('messages are left alone by later reads', ROLES, async (_, lab, role) => {
  const { socket, peer, finish } = await lab.open(role);
  const kept = [];
  for (const size of [10, 5000, 70_000, 10]) {
    peer.send(binary(Buffer.alloc(size, kept.length + 1)));
    kept.push(await event(socket, 'message'));
  }
  await finish();
  lab.record('kept', kept);
});

differentialEach('one byte at a time', ROLES, async (_, lab, role) => {
  const { peer, closed } = await lab.open(role);
  peer.polite = false;
  for (const byte of peer.encode(text('é', START), ping('a'), last('b'.repeat(126)), close(1000, 'c'))) {
    peer.socket.write(Buffer.of(byte));
    await turn();
  }
  await peer.received(2);
  peer.socket.end();
  await closed;
});

differentialEachRole(
  'allowSynchronousEvents off lets microtasks run between',
  { messages: text, pings: ping, pongs: pong },
  async (_, lab, role, make) => {
    const { socket, peer, closed } = await lab.open(role, { allowSynchronousEvents: false });
    for (const name of ['message', 'ping', 'pong'])
      socket.on(name, () => queueMicrotask(() => lab.track('socket')('microtask')));
    peer.send(make('a'), make('b'), make('c'), close(1000));
    await closed;
  },
);

differentialEach('a pong goes out before what its ping listener sends', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  socket.on('ping', () => socket.send('from the listener'));
  peer.send(ping('a'), close(1000));
  await closed;
});

differentialEach('pause() holds messages until resume()', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await lab.open(role);
  const record = lab.track('socket');
  record('pause', socket.pause(), socket.isPaused);
  peer.send(text('held'), ping('held'));
  socket.send('sent while paused');
  await peer.received(1);
  await turn();
  record('resume', socket.resume(), socket.isPaused);
  await event(socket, 'ping');
  peer.send(close(1000));
  await closed;
  record('pause when closed', socket.pause(), socket.isPaused);
});
