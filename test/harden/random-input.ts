// Input for the decoder, a hundred times cheaper to make than with fast-check. A seed and an index name each case.
import { encodeFrames } from '../../src/fuzz';

/** `random(n)` gives an integer below n. */
export function randomSource(seed, index = 0) {
  let state = Math.imul(seed, 0x9e3779b1) ^ Math.imul(index + 1, 0x85ebca6b);
  const random = (bound) => {
    state = (state + 0x9e3779b9) | 0;
    let mixed = Math.imul(state ^ (state >>> 16), 0x21f0aaad);
    mixed = Math.imul(mixed ^ (mixed >>> 15), 0x735a2d97);
    return ((mixed ^ (mixed >>> 15)) >>> 0) % bound;
  };
  return Object.assign(random, { pick: (choices) => choices[random(choices.length)] });
}

const CHARACTERS = Buffer.from('ab\u0000\u007f\u0080\u07ff\u0800\ud7ff\ue000\uffff\u{10000}\u{10ffff}é€😀');
const TEXT = Buffer.alloc(70_000, CHARACTERS);
const CHARACTER_STARTS = [...CHARACTERS.keys()].filter((at) => (CHARACTERS[at] & 0xc0) !== 0x80);
const TELLING_BYTES = [0, 1, 0x7d, 0x7e, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc1, 0xe0, 0xed, 0xf4, 0xf5, 0xff];
const CLOSE_CODES = [1000, 1003, 1007, 1014, 3000, 4999, 999, 1004, 1005, 1006, 1015, 2999, 5000];

function randomSize(random, usual) {
  if (random(4000) === 0) return 65_530 + random(12);
  return random(16) === 0 ? random.pick([120, 250]) + random(12) : random(usual);
}

/** Valid UTF-8 of about this size, which serves for binary too. */
function randomText(random, size) {
  const start = random.pick(CHARACTER_STARTS);
  let end = start + size;
  while ((TEXT[end] & 0xc0) === 0x80) end--;
  return TEXT.subarray(start, end);
}

function randomFrames(random, usualSize) {
  const frames = [];
  const add = (opcode, payload, fin = true) =>
    frames.push({ opcode, payload, fin, maskKey: random(8) && random(2 ** 32) });
  const addControl = () => add(9 + random(2), randomText(random, random(8) ? random(6) : 122 + random(4)));
  for (let count = 1 + random(3); count > 0; count--) {
    if (random(5) === 0) addControl();
    let rest = randomText(random, randomSize(random, usualSize));
    let opcode = 1 + random(2);
    while (random(3) === 0) {
      const cut = random(rest.length + 1);
      add(opcode, rest.subarray(0, cut), false);
      if (random(4) === 0) addControl();
      rest = rest.subarray(cut);
      opcode = 0;
    }
    add(opcode, rest);
    if (random(10) > 0) continue;
    const code = random.pick(CLOSE_CODES);
    add(8, Buffer.from([code >> 8, code, ...randomText(random, random(8))].slice(0, random(4) ? 99 : random(2))));
  }
  return frames;
}

const SPOILERS = [
  (random) => ({ opcode: random(16) }),
  (random) => ({ fin: random(2) === 0 }),
  (random) => ({ rsv: random(8) }),
  () => ({ wrongMasking: true }),
  (random) => ({ lengthBits: random.pick([16, 64]) }),
  (random) => ({ declaredLength: 2n ** BigInt(random(65)) - BigInt(random(2)), lengthBits: 64 }),
  (random, { payload }) => ({ payload: Buffer.from(payload).fill(random.pick(TELLING_BYTES), payload.length >> 1) }),
];

/** A conversation that may have spoiled frames, changed bytes and a cut end, with limits and the sizes of its reads. */
export function randomCase(seed, index, usualSize = 24) {
  const random = randomSource(seed, index);
  const role = random(2) ? 'server' : 'client';
  const frames = randomFrames(random, usualSize);
  while (random(4) === 0) {
    const frame = random.pick(frames);
    Object.assign(frame, random.pick(SPOILERS)(random, frame));
    if (frame.declaredLength !== undefined) frame.declaredLength %= 2n ** 64n;
    if (frame.declaredLength !== undefined || frame.payload.length > 65_535) frame.lengthBits = 64;
  }
  let bytes = encodeFrames(frames, role === 'server' ? 'client' : 'server');
  while (random(4) === 0) {
    const at = random(bytes.length);
    bytes[at] = random(2) ? random.pick(TELLING_BYTES) : bytes[at] ^ (1 << random(8));
  }
  if (random(8) === 0) bytes = bytes.subarray(0, random(bytes.length));
  const most = random.pick([3, 16, 4 * usualSize, 100_000]);
  return {
    bytes,
    chunks: [1 + random(most), 1 + random(most), 1 + random(most)],
    role,
    maxPayload: random(6) ? 2 ** 20 : 1 + random(2 * usualSize),
    maxFragments: random(6) ? 100 : 1 + random(3),
  };
}

/** Cuts bytes by sizes that repeat. No sizes is one piece. */
export function cut(bytes, sizes) {
  const pieces = [];
  for (let at = 0; at < bytes.length; at += pieces.at(-1).length) {
    pieces.push(bytes.subarray(at, at + (sizes[pieces.length % sizes.length] ?? bytes.length)));
  }
  return pieces;
}
