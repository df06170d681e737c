import { differential, differentialEach, differentialEachRole, ROLES } from './harness';
import { event, turn } from './lab';
import { close, ping, text } from './peer';

differentialEach(
  'close() with',
  {
    nothing: [],
    ...Object.fromEntries(
      [0, 999, 1000, 1000.5, 1003, 1004, 1005, 1006, 1007, 1014, 1015, 2999, 3000, 4999, 5000, Number.NaN, null].map(
        (code) => [`code ${code}`, [code]],
      ),
    ),
    'a code in a string': ['1000'],
    'a reason alone': [undefined, 'a'],
    'an empty reason': [1000, ''],
    'the longest reason': [1000, `a${'é'.repeat(61)}`],
    'too long a reason': [1000, 'é'.repeat(62)],
    'too long a Buffer': [1000, Buffer.alloc(124)],
    'a Buffer': [1000, Buffer.from('a')],
    'a Uint8Array': [1000, Uint8Array.of(0, 97, 98).subarray(1)],
    'a Uint16Array': [1000, Uint16Array.of(97)],
    'an ArrayBuffer': [1000, new ArrayBuffer(1)],
    'a number for a reason': [1000, 5],
    'an Error for a reason': [1000, new Error('a')],
    'a bad code and a bad reason': [1, 'a'.repeat(124)],
  },
  async (_, lab, args) => {
    const { socket, closed } = await lab.open('server');
    lab.attempt('close', () => socket.close(...args));
    lab.record('state', socket.readyState);
    socket.close(4001);
    await closed;
  },
);

differentialEachRole(
  'echoes a close of',
  {
    nothing: close(),
    1000: close(1000),
    1014: close(1014),
    'a reason': close(4999, 'à plus'),
    'the longest reason': close(3000, 'a'.repeat(123)),
  },
  async (_, lab, role, frame) => {
    const { peer, closed } = await lab.open(role);
    peer.send(frame);
    await closed;
  },
);

/** Closes with 1000, and has the peer answer with `frames` alone. */
async function answer({ socket, peer }, ...frames) {
  peer.polite = false;
  socket.close(1000, 'ours');
  await peer.received(1);
  peer.send(...frames);
  peer.socket.end();
}

differentialEachRole(
  'closes',
  {
    'ours first': ({ socket }) => socket.close(4000, 'ours'),
    'answered with another code': (ends) => answer(ends, close(4000, 'theirs')),
    'answered with no code': (ends) => answer(ends, close()),
    'answered after more frames': (ends) => answer(ends, text('a'), ping('b'), close(1000)),
    'answered with FIN': (ends) => answer(ends),
    'both at once': ({ socket, peer }) => {
      peer.send(close(4000, 'theirs'));
      socket.close(4001, 'ours');
    },
    twice: ({ socket }) => [socket.close(4000), socket.close(4001), socket.close(1)],
    'after sends': ({ socket }) => [socket.send('a'), socket.ping('b'), socket.close()],
    'inside a listener': ({ socket, peer }) => {
      socket.once('message', () => socket.close(4000));
      peer.send(text('a'), text('b'));
    },
    'theirs, with frames behind it': ({ peer }) => peer.send(close(1000), text('a'), ping(), close(4000)),
    'theirs, behind a message that is answered': ({ socket, peer }) => {
      socket.on('message', (data) => socket.send(data));
      peer.send(text('a'), close(1000));
    },
    'FIN alone': ({ peer }) => peer.socket.end(),
    'FIN behind a message': ({ peer }) => peer.socket.end(peer.encode(text('a'))),
    'FIN within a frame': ({ peer }) => peer.socket.end(peer.encode(text('abc')).subarray(0, -1)),
    'a reset': ({ peer }) => peer.socket.resetAndDestroy(),
    'an error on the socket': ({ socket }) => socket._socket.destroy(new Error('broken')),
    'terminate()': ({ socket }) => [socket.terminate(), socket.terminate(), socket.close(1000)],
    'terminate() after a send': ({ socket }) => [socket.send('a'), socket.terminate()],
    'terminate() after close()': ({ socket }) => [socket.close(1000), socket.terminate()],
    'terminate() inside a listener': ({ socket, peer }) => {
      socket.once('message', () => socket.terminate());
      peer.send(text('a'), text('b'));
    },
    'terminate() while paused': ({ socket }) => [socket.pause(), socket.terminate()],
  },
  async (_, lab, role, act) => {
    const ends = await lab.open(role);
    const { socket } = ends;
    const acted = act(ends);
    lab.record('state', socket.readyState);
    await Promise.all([acted, ends.closed]);
    lab.attempt('close', () => socket.close(1));
    lab.attempt('terminate', () => socket.terminate());
    await turn();
    lab.record('state', socket.readyState);
  },
);

differentialEachRole(
  'closeTimeout ends',
  { 'an unanswered close': 10, 'at once with 0': 0 },
  async (_, lab, role, closeTimeout) => {
    const { peer, finish } = await lab.open(role, { closeTimeout });
    peer.polite = false;
    await finish();
  },
);

differentialEach('closeTimeout ends a peer that closes and keeps TCP open', ROLES, async (_, lab, role) => {
  const { socket, peer } = await lab.open(role, { closeTimeout: 10 });
  peer.polite = false;
  peer.socket.allowHalfOpen = true;
  peer.send(close(4000, 'theirs'));
  await Promise.all([event(socket, 'close'), peer.received(1)]);
});

differential('a server ends TCP by itself after the close handshake', async (_, lab) => {
  const { peer, closed } = await lab.open('server');
  peer.polite = false;
  peer.send(close(1000));
  await closed;
});
