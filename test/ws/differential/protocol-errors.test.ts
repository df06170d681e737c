import { differential, differentialEach, differentialEachRole, ROLES } from './harness';
import { turn } from './lab';
import { binary, CLOSE, close, frame, hex, last, more, ping, pong, START, text } from './peer';

const rows = (values, make) => Object.fromEntries(values.map(make));

differentialEachRole(
  'fails on',
  {
    ...rows([1, 2, 4, 7], (rsv) => [`reserved bits ${rsv}`, [[text('a', { rsv })]]]),
    ...rows([3, 7, 11, 15], (opcode) => [`opcode ${opcode}`, [[frame(opcode)]]]),
    ...rows([0, 999, 1004, 1005, 1006, 1015, 2999, 5000], (code) => [`close code ${code}`, [[close(code)]]]),
    ...rows(['ff', 'c080', 'eda080', 'f4908080', 'e282'], (bytes) => [`text ${bytes}`, [[text(hex(bytes))]]]),
    'RSV1 on a ping': [[ping('', { rsv: 4 })]],
    'bad text across fragments': [[text(hex('e2'), START), last('a')]],
    'text that ends within a character': [[text(hex('e2'), START), last('')]],
    'a bad close reason': [[close(1000, hex('ff'))]],
    'a close payload of one byte': [[frame(CLOSE, 'a')]],
    'a continuation of nothing': [[last('a')]],
    'text within fragments': [[text('a', START), text('b')]],
    'binary within fragments': [[text('a', START), binary('b', START)]],
    'a fragmented ping': [[ping('', START)]],
    'a fragmented close': [[frame(CLOSE, '', START)]],
    'a long ping': [[ping('a'.repeat(126))]],
    'a long pong of 64-bit length': [[pong('', { length: 70_000 })]],
    'a long close': [[close(1000, 'a'.repeat(124))]],
    'a length over 2^53': [[binary('', { length: 2n ** 53n })]],
    'a length with the top bit set': [[binary('', { length: 2n ** 63n })]],
    'a header over the default maxPayload': [[binary('', { length: 100 * 2 ** 20 + 1 })]],
    'a length over 2^32': [[binary('', { length: 2 ** 32 + 1 })]],
    'a frame over maxPayload': [[text('abcdefg')], { maxPayload: 6 }],
    'fragments over maxPayload': [[text('abc', START), more('def'), last('g')], { maxPayload: 6 }],
    'too many fragments': [[text('a', START), more('b'), last('c')], { maxFragments: 2 }],
    'too many empty fragments': [[text('', START), ...Array(16_384).fill(more(''))]],
    'both limits at once': [[text('abcdef', START), last('g')], { maxFragments: 1, maxPayload: 6 }],
    'a fault with one event at a time': [[frame(3)], { allowSynchronousEvents: false }],
  },
  async (_, lab, role, [frames, options]) => {
    const { socket, peer, closed } = await lab.open(role, options);
    socket.on('message', (data) => socket.send(data));
    socket.on('error', () => socket.send('too late', lab.callback('late send')));
    peer.send(text('before'), ...frames, text('after'));
    await closed;
  },
);

differentialEach('the wrong masking', ROLES, async (_, lab, role) => {
  const { peer, closed } = await lab.open(role);
  peer.send(text('a', { masked: !peer.masks }));
  await closed;
});

differentialEach('a fault after our close frame', ROLES, async (_, lab, role) => {
  const { peer, finish } = await lab.open(role);
  peer.polite = false;
  const closed = finish();
  await peer.received(1);
  peer.send(frame(3));
  peer.socket.end();
  await closed;
});

differential('a frame in more reads than maxBufferedChunks', async (_, lab) => {
  const { socket, peer, closed } = await lab.open('server', { maxBufferedChunks: 4 });
  peer.send(binary('', { length: 60_000 }));
  while (socket.readyState === socket.OPEN) {
    peer.socket.write('a');
    await turn();
  }
  await closed;
});
