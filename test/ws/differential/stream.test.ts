import { Duplex } from 'node:stream';
import { differential, differentialEach, differentialEachRole } from './harness';
import { event, ignore, turn } from './lab';
import { binary, close, frame, text } from './peer';

function wrap(ws, lab, socket, options) {
  const stream = ws.createWebSocketStream(socket, options);
  for (const name of ['end', 'error', 'close']) stream.on(name, (...args) => lab.track('stream')(name, ...args));
  stream.on('finish', () => lab.track('writable')('finish'));
  return { stream, streamClosed: event(stream, 'close') };
}

differentialEachRole(
  'stream',
  {
    'writes and ends': [({ stream }) => [stream.write('é'), stream.write(Buffer.of(1)), stream.end('6162', 'hex')]],
    'writes strings as text': [({ stream }) => stream.end('a'), { decodeStrings: false }],
    'reads until the peer closes': [({ peer }) => peer.send(text('a'), binary('b'), text(''), close(1000))],
    'reads with an encoding': [({ peer }) => peer.send(text('é'), close(1000)), { encoding: 'utf8' }],
    'reads objects': [({ peer }) => peer.send(text('a'), binary('b'), close(1000)), { readableObjectMode: true }],
    'loses its connection': [({ peer }) => peer.socket.end()],
    'meets a protocol error': [({ peer }) => peer.send(frame(3))],
    'is destroyed': [({ stream }) => stream.destroy()],
    'is destroyed with an error': [({ stream }) => stream.destroy(new Error('mine'))],
    'is written to while closing': [({ socket, stream }) => [socket.close(1000), stream.write('a')]],
  },
  async (ws, lab, role, [act, options]) => {
    const { socket, peer, closed } = await lab.open(role);
    const { stream, streamClosed } = wrap(ws, lab, socket, options);
    stream.on('data', (chunk) => lab.track('stream')('data', chunk));
    stream.on('end', () => stream.end());
    act({ socket, peer, stream });
    await Promise.all([closed, streamClosed]);
  },
);

differential('the stream keeps its own modes', async (ws, lab) => {
  const { socket } = await lab.open('server');
  const { stream } = wrap(ws, lab, socket, { objectMode: true, writableObjectMode: true, highWaterMark: 7 });
  const { readableObjectMode, writableObjectMode, readableHighWaterMark, allowHalfOpen } = stream;
  lab.record(
    'modes',
    stream instanceof Duplex,
    readableObjectMode,
    writableObjectMode,
    readableHighWaterMark,
    allowHalfOpen,
  );
});

differential('a full stream pauses its socket', async (ws, lab) => {
  const { socket, peer } = await lab.open('server');
  const { stream } = wrap(ws, lab, socket, { highWaterMark: 4 });
  peer.send(binary('abcdef'));
  await event(socket, 'message');
  lab.record('full', socket.isPaused);
  lab.record('read', stream.read());
  await turn();
  lab.record('emptied', socket.isPaused);
});

differentialEach(
  'a stream made while connecting',
  { writes: ['early'], 'ends unused': [] },
  async (ws, lab, chunks) => {
    const { wss, url } = await lab.server();
    const { socket, closed } = lab.client(url);
    const { stream, streamClosed } = wrap(ws, lab, socket);
    stream.resume().end(...chunks);
    const [accepted] = await event(wss, 'connection');
    await Promise.all([lab.watch(accepted, 'server'), closed, streamClosed]);
  },
);

differentialEach(
  'a stream whose handshake',
  { fails: (peer) => peer.socket.end(), 'is cut short by destroy()': (_, stream) => stream.destroy() },
  async (ws, lab, act) => {
    const { socket, closed } = lab.client((await lab.rawServer((peer) => act(peer, stream))).url);
    const { stream, streamClosed } = wrap(ws, lab, socket);
    await Promise.all([closed, streamClosed]);
  },
);

differential('destroying the stream of a closed socket', async (ws, lab) => {
  const { socket, finish } = await lab.open('server');
  await finish();
  const { stream, streamClosed } = wrap(ws, lab, socket);
  stream.destroy(new Error('mine'));
  await streamClosed;
});

differential('a stream piped into itself echoes', async (ws, lab) => {
  const { socket, peer, finish } = await lab.open('server');
  const stream = ws.createWebSocketStream(socket).on('error', ignore);
  stream.pipe(stream);
  peer.send(text('a'), binary(Buffer.alloc(100_000, 'bc')), text('d'));
  await peer.received(3);
  await finish();
});

differentialEachRole(
  "whether the stream is destroyed at 'end'",
  { 'its writing has finished': true, 'its writing is open': false },
  async (ws, lab, role, endsFirst) => {
    const { socket, peer } = await lab.open(role);
    const stream = ws.createWebSocketStream(socket).resume();
    const ended = new Promise((resolve) => stream.on('end', () => resolve(lab.record('destroyed', stream.destroyed))));
    if (endsFirst) stream.end();
    else peer.send(close(1000));
    await Promise.all([ended, peer.closed]);
  },
);
