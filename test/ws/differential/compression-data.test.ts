import { createHash } from 'node:crypto';
import { deflateRawSync } from 'node:zlib';
import { differentialEach, differentialEachRole, ROLES } from './harness';
import { event } from './lab';
import { binary, COMPRESSED, close, deflate, hex, last, more, ping, START, text } from './peer';

/** Bytes that do not compress, and are the same on every run. */
const noise = (size) => createHash('shake256', { outputLength: size }).update('seed').digest();
const LONG = 'a long message, '.repeat(200);

/** Opens a compressed connection on which the library's own compressor is bound by `limits`. */
async function open(lab, role, { limits = [], settings = {}, ...options } = {}) {
  const offer = ['permessage-deflate', ...limits.map((limit) => `${role}_${limit}`)].join('; ');
  const ends = await lab.open(role, { perMessageDeflate: settings, ...options }, { 'Sec-WebSocket-Extensions': offer });
  ends.peer.inflation.contextTakeover = !limits.includes('no_context_takeover');
  return ends;
}

const FRESH = ['no_context_takeover'];
const sizes = (...list) => list.map((size) => ['a'.repeat(size)]);

differentialEachRole(
  'compresses',
  {
    'with context takeover, whatever the size': [sizes(0, 1, 1023, 1024, 1024)],
    'from the default threshold': [sizes(0, 1, 1023, 1024, 1024), { limits: FRESH }],
    'from a threshold in bytes': [[['abc'], ['éé'], [Buffer.alloc(4)]], { limits: FRESH, settings: { threshold: 4 } }],
    'everything at threshold 0': [sizes(0, 1, 0), { limits: FRESH, settings: { threshold: 0 } }],
    'unless told not to': [
      [[LONG, { compress: false }], [LONG, { compress: true }], [LONG, { compress: undefined }], [LONG]],
    ],
    'every data type': [[[12], [Uint16Array.of(1, 2)], [new ArrayBuffer(3)], [new Blob([LONG])], [undefined]]],
    fragments: [[[LONG, START], ['', START], ['b', { fin: false, compress: false }], [''], [LONG]]],
    'fragments as the first decides': [[['a', START], [LONG], [LONG, START], ['b'], [LONG]], { limits: FRESH }],
    'large and small in order': [[[noise(300_000)], ['a'], [LONG.repeat(100)], ['b', { compress: false }], [LONG]]],
    'with zlib options': [
      [[LONG], [LONG]],
      { settings: { zlibDeflateOptions: { level: 1, memLevel: 1, chunkSize: 64 }, concurrencyLimit: 1 } },
    ],
  },
  async (_, lab, role, [sends, options]) => {
    const { socket, finish } = await open(lab, role, options);
    for (const [index, [data, flags]] of sends.entries()) {
      socket.send(data, flags, (error) => lab.track('callbacks')(index, error ?? 'no error'));
    }
    socket.ping('behind them');
    await finish();
  },
);

differentialEachRole(
  'keeps to a window of',
  { '8 bits': 8, '9 bits': 9, '12 bits': 12 },
  async (_, lab, role, bits) => {
    const { socket, peer, finish } = await open(lab, role, { limits: [`max_window_bits=${bits}`] });
    peer.inflation.windowBits = bits;
    const block = noise(2 ** bits + 200);
    socket.send(Buffer.concat([block, block]));
    socket.send(block);
    await finish();
  },
);

const packed = (data, options) => text(deflate(data, options), COMPRESSED);
const HELLO = deflate('Hello');
const FIRST = { ...COMPRESSED, ...START };

differentialEachRole(
  'inflates',
  {
    'with context takeover': [[packed(LONG), text('plain'), packed(LONG, { dictionary: Buffer.from(LONG) })]],
    'a stored block': [[packed('Hello', { level: 0 })]],
    'empty messages': [[text(hex('00'), COMPRESSED), packed('a'), binary(hex('00'), COMPRESSED)]],
    fragments: [[text(HELLO.subarray(0, 3), FIRST), ping(), more(''), last(HELLO.subarray(3))]],
    'messages that end their stream': [['a', 'b'].map((data) => text([...deflateRawSync(data), 0], COMPRESSED))],
    'large and small in order': [
      [binary(deflate(noise(300_000)), COMPRESSED), ping(), packed(LONG.repeat(500)), text('a')],
    ],
    'up to maxPayload': [[packed(LONG), packed(LONG)], { maxPayload: LONG.length }],
    'with zlib options': [[packed(LONG)], { settings: { zlibInflateOptions: { chunkSize: 64 } } }],
    'bad text with skipUTF8Validation': [[packed(hex('ff'))], { skipUTF8Validation: true }],
    'one event at a time': [[packed('a'), packed('b')], { allowSynchronousEvents: false }],
    'and fails past maxPayload': [[packed(LONG)], { maxPayload: LONG.length - 1 }],
    'and fails on a bomb': [[packed(Buffer.alloc(4 << 20))], { maxPayload: 1 << 20 }],
    'and fails past maxPayload in fragments': [
      [text([...deflate(LONG), 0, 0, 255, 255], FIRST), last(deflate(LONG))],
      { maxPayload: LONG.length + 1 },
    ],
    'and fails past maxFragments': [[text(HELLO.subarray(0, 3), FIRST), last(HELLO.subarray(3))], { maxFragments: 1 }],
    'and fails on bad text': [[packed(hex('ff'))]],
    'and fails on a bad block': [[text(hex('ffffff'), COMPRESSED)]],
    'and fails on a distance too far back': [[packed(LONG, { dictionary: Buffer.from(LONG) })]],
    'and fails on RSV1 in a continuation': [[text(HELLO, FIRST), last('', COMPRESSED)]],
    'and fails on RSV1 in a ping': [[ping('', COMPRESSED)]],
  },
  async (_, lab, role, [frames, options]) => {
    const { peer, closed } = await open(lab, role, options);
    peer.send(...frames, close(1000));
    await closed;
  },
);

differentialEach(
  'an inflated message as',
  { arraybuffer: 'arraybuffer', fragments: 'fragments', blob: 'blob' },
  async (_, lab, type) => {
    const { socket, peer, closed } = await open(lab, 'server');
    socket.binaryType = type;
    peer.send(binary(HELLO, COMPRESSED), close(1000));
    await closed;
  },
);

differentialEach('a compressed message right before FIN is delivered', ROLES, async (_, lab, role) => {
  const { socket, peer, closed } = await open(lab, role);
  // Whether FIN is seen before inflation ends is a race, so the state at the message is left out.
  socket.removeAllListeners('message').on('message', (data) => lab.track('socket')('message', data));
  peer.socket.end(peer.encode(packed(LONG.repeat(500)), packed('a')));
  await closed;
});

differentialEach(
  'replies that are being compressed go out before the answer to a close',
  ROLES,
  async (_, lab, role) => {
    const { socket, peer, closed } = await open(lab, role);
    socket.on('message', () => socket.send(noise(300_000)));
    peer.send(text('a'), close(1000));
    await closed;
  },
);

differentialEach(
  'both ends of one library, with',
  {
    defaults: true,
    'every limit': {
      serverNoContextTakeover: true,
      clientNoContextTakeover: true,
      serverMaxWindowBits: 9,
      clientMaxWindowBits: 9,
      threshold: 0,
    },
  },
  async (_, lab, perMessageDeflate) => {
    const { wss, url } = await lab.server({ perMessageDeflate });
    wss.on('connection', (accepted) => accepted.on('message', (data, binary) => accepted.send(data, { binary })));
    const { socket, closed } = lab.client(url, { perMessageDeflate });
    await event(socket, 'open');
    for (const data of [LONG, '', noise(100_000), LONG]) {
      socket.send(data);
      await event(socket, 'message');
    }
    socket.close();
    await closed;
  },
);
