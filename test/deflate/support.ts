import zlib from 'node:zlib';
import fc from 'fast-check';

export const TAIL = Buffer.from('0000ffff', 'hex');
export const TAKEOVER = { windowBits: 15, noContextTakeover: false };
export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');

/** FUZZ_SCALE multiplies the number of runs, and FUZZ_SEED picks other cases. */
const scale = Number(process.env.FUZZ_SCALE ?? 1);
export const runs = (count) => ({ numRuns: Math.ceil(count * scale), seed: Number(process.env.FUZZ_SEED ?? 7692) });
export const FUZZ_TIMEOUT = 30_000 * Math.max(1, scale);

export function randomSource(seed) {
  let state = seed | 1;
  return (limit) => {
    state ^= state << 13;
    state ^= state >>> 17;
    state ^= state << 5;
    return (state >>> 0) % limit;
  };
}

export function noise(size, seed = 1) {
  const random = randomSource(seed);
  return Buffer.alloc(size).map(() => random(256));
}

export function records(size, seed = 1) {
  const random = randomSource(seed);
  let text = '';
  while (text.length < size) {
    const kind = ['join', 'move', 'leave'][random(3)];
    text += JSON.stringify({ kind, user: `user-${random(500)}`, at: [random(1000), random(1000)], ok: random(2) > 0 });
  }
  return Buffer.from(text.slice(0, size));
}

/** Each value is half as likely as the one before, which makes long codes. */
function skewed(size, seed) {
  const random = randomSource(seed);
  return Buffer.alloc(size).map(() => 8 * Math.clz32(random(2 ** 32)) + random(4));
}

/** Repeats at distances around the size of a window. */
function periodic(size, seed) {
  const random = randomSource(seed);
  return Buffer.alloc(size, noise(Math.max(1, 2 ** random(16) + random(3) - 1), seed));
}

export const settings = fc.record({ windowBits: fc.integer({ min: 8, max: 15 }), noContextTakeover: fc.boolean() });

/** Few seeds, so that payloads repeat parts of earlier ones. */
export const payloads = (most) =>
  fc
    .tuple(
      fc.constantFrom(records, noise, skewed, periodic),
      fc.oneof(fc.nat(12), fc.nat(600), fc.nat(Math.min(most, 5000)), fc.nat(most)),
      fc.oneof(fc.nat(5), fc.integer()),
    )
    .map(([make, size, seed]) => make(size, seed));

export function cut(bytes, places) {
  const edges = [0, ...places.map((place) => place % (bytes.length + 1)).sort((a, b) => a - b), bytes.length];
  return edges.slice(1).map((end, i) => bytes.subarray(edges[i], end));
}

/** The other end of one direction, made of zlib alone. */
export class Peer {
  window = Buffer.alloc(0);

  constructor(settings) {
    this.settings = settings;
  }

  deflate(plain, options = {}) {
    const output = zlib.deflateRawSync(plain, { ...this.options(), ...options });
    this.remember(plain);
    if (options.finishFlush === zlib.constants.Z_FINISH) return Buffer.concat([output, Buffer.of(0)]);
    return output.subarray(0, -TAIL.length);
  }

  /** zlib holds distances to the window only where they leave its output chunk, so small chunks make it strict. */
  inflate(message) {
    const chunkSize = Math.max(64, 2 ** this.settings.windowBits / 16);
    const plain = zlib.inflateRawSync(Buffer.concat([message, TAIL]), { ...this.options(), chunkSize });
    this.remember(plain);
    return plain;
  }

  options() {
    const dictionary = this.window.length > 0 ? this.window : undefined;
    return { windowBits: this.settings.windowBits, dictionary, finishFlush: zlib.constants.Z_SYNC_FLUSH };
  }

  remember(plain) {
    if (this.settings.noContextTakeover) return;
    this.window = Buffer.concat([this.window, plain]).subarray(-(2 ** this.settings.windowBits));
  }
}

export function compress(deflater, data, fin = true) {
  return new Promise((resolve, reject) => {
    deflater.compress(data, fin, (error, output) => (error ? reject(error) : resolve(output)));
  });
}

export function write(inflater, piece, last = true, onChunk = () => {}) {
  return new Promise((resolve, reject) => {
    const chunks = [];
    inflater.write(piece, last, {
      onInflated(chunk) {
        chunks.push(chunk);
        onChunk(chunk);
      },
      onInflateDone: (error) => (error ? reject(error) : resolve(Buffer.concat(chunks))),
    });
  });
}

export async function writePieces(inflater, pieces, onChunk) {
  const outputs = [];
  for (const [i, piece] of pieces.entries())
    outputs.push(await write(inflater, piece, i === pieces.length - 1, onChunk));
  return Buffer.concat(outputs);
}
