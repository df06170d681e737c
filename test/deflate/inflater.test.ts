import zlib from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, it, vi } from 'vitest';
import { Inflater } from '../../src/deflate/inflater';
import {
  cut,
  FUZZ_TIMEOUT,
  hex,
  noise,
  Peer,
  payloads,
  records,
  runs,
  settings,
  TAKEOVER,
  write,
  writePieces,
} from './support';

const HELLO = hex('f2 48 cd c9 c9 07 00');
const HELLO_AGAIN = hex('f2 00 11 00 00');
const HELLO_FINAL = hex('f3 48 cd c9 c9 07 00');

const ways = {
  now: (inflater, message) => inflater.inflateNow(message, Infinity),
  whole: (inflater, message) => write(inflater, message),
  'byte by byte': (inflater, message) =>
    writePieces(inflater, [...Array.from(message, (byte) => Buffer.of(byte)), Buffer.alloc(0)]),
};

describe.each(Object.entries(ways))('the examples of RFC 7692, %s', (_way, inflate) => {
  it.each([
    ['7.2.3.1, one block', 'f2 48 cd c9 c9 07 00', 'Hello'],
    ['7.2.3.3, no compression', '00 05 00 fa ff 48 65 6c 6c 6f 00', 'Hello'],
    ['7.2.3.4, a final block', 'f3 48 cd c9 c9 07 00 00', 'Hello'],
    ['a final block without the zero', 'f3 48 cd c9 c9 07 00', 'Hello'],
    ['a final empty stored block', 'f2 48 cd c9 c9 07 04', 'Hello'],
    ['blocks after a final block', 'f3 48 cd c9 c9 07 00 f2 00 11 00 00', 'HelloHello'],
    ['7.2.3.5, two blocks', 'f2 48 05 00 00 00 ff ff ca c9 c9 07 00', 'Hello'],
  ])('%s, and then the window as in 7.2.3.2', async (_name, message, text) => {
    const inflater = new Inflater(TAKEOVER);
    expect(String(await inflate(inflater, hex(message)))).toBe(text);
    expect(String(await inflate(inflater, hex('00')))).toBe('');
    expect(String(await inflate(inflater, HELLO_AGAIN))).toBe('Hello');
  });
});

const zlibChoices = fc.record({
  level: fc.constantFrom(0, 1, 6, 6, 9),
  strategy: fc.constantFrom(0, 0, 0, 1, 2, 3, 4),
  finishFlush: fc.constantFrom(zlib.constants.Z_SYNC_FLUSH, zlib.constants.Z_SYNC_FLUSH, zlib.constants.Z_FINISH),
});

describe('against zlib', { timeout: FUZZ_TIMEOUT }, () => {
  it('inflates with any settings, pieces, pauses and mix of calls', async () => {
    const message = fc.record({
      plain: payloads(200_000),
      options: zlibChoices,
      cuts: fc.option(fc.array(fc.nat(), { maxLength: 3 }), { freq: 2 }),
      pauses: fc.boolean(),
    });
    const property = fc.asyncProperty(settings, fc.array(message, { maxLength: 10 }), async (agreed, sent) => {
      const inflater = new Inflater(agreed);
      const peer = new Peer(agreed);
      const pause = () => {
        inflater.pause();
        setImmediate(() => inflater.resume());
      };
      for (const { plain, options, cuts, pauses } of sent) {
        const packed = peer.deflate(plain, options);
        let output = cuts ? undefined : inflater.inflateNow(packed, plain.length);
        if (!cuts && plain.length < 60_000) expect(output).toBeDefined();
        output ??= await writePieces(inflater, cut(packed, cuts ?? []), pauses ? pause : undefined);
        expect(output.equals(plain)).toBe(true);
      }
    });
    await fc.assert(property, runs(100));
  });

  it('on damaged or random input, inflateNow agrees with zlib or leaves everything as it was', async () => {
    const damage = fc.array(fc.tuple(fc.oneof(fc.nat(60), fc.nat()), fc.nat(7)), { minLength: 1, maxLength: 3 });
    const shape = fc.oneof(
      { weight: 4, arbitrary: fc.constant((bytes) => bytes) },
      fc.nat().map((at) => (bytes) => cut(bytes, [at])[0]),
      fc.uint8Array({ maxLength: 40 }).map((other) => () => Buffer.from(other)),
    );
    const inputs = fc.tuple(settings, payloads(600), payloads(3000), zlibChoices, damage, shape);
    let accepted = 0;
    const property = fc.asyncProperty(inputs, async ([agreed, earlier, plain, options, flips, reshape]) => {
      const peer = new Peer(agreed);
      const [ours, theirs] = [new Inflater(agreed), new Inflater(agreed)];
      const first = peer.deflate(earlier);
      for (const inflater of [ours, theirs]) inflater.inflateNow(first, Infinity);
      const intact = peer.deflate(plain, options);
      const damaged = Buffer.from(intact);
      for (const [at, bit] of flips) damaged[at % damaged.length] ^= 1 << bit;
      const message = reshape(damaged);

      const output = ours.inflateNow(message, Infinity);
      if (output) {
        accepted++;
        const copy = Buffer.from(output);
        expect((await write(theirs, message)).equals(copy)).toBe(true);
      } else {
        expect(ours.inflateNow(intact, Infinity)?.equals(plain)).toBe(true);
        await write(theirs, message).catch((error) => expect(error.code).toMatch(/^Z_(DATA|BUF)_ERROR$/));
      }
    });
    await fc.assert(property, runs(2000));
    expect(accepted).toBeGreaterThan(0);
  });
});

describe('bad messages', () => {
  it.each([
    ['a reserved block type', 'ff ff', 'invalid block type'],
    ['a stored length that does not match', '00 05 00 00 00 48', 'invalid stored block lengths'],
    ['a match before the start', 'f2 00 11 00 00', 'invalid distance too far back'],
    ['an end inside a block', 'f2 48 cd', 'unexpected end of file'],
    ['an end inside a stored block', '00 20 00 df ff 48', 'unexpected end of file'],
    ['a stored block that wants bytes past the tail', '01 09 00 f6 ff', 'unexpected end of file'],
    ['junk after a final block', 'f3 48 cd c9 c9 07 00 ff ff', 'invalid block type'],
  ])('%s fails, and so does all that follows', async (_name, message, reason) => {
    new Inflater(TAKEOVER).inflateNow(HELLO, 5); // Leaves another connection's bytes in the shared scratch.
    const inflater = new Inflater(TAKEOVER);
    expect(inflater.inflateNow(hex(message), Infinity)).toBeUndefined();
    await expect(write(inflater, hex(message))).rejects.toThrow(reason);
    expect(inflater.inflateNow(HELLO, Infinity)).toBeUndefined();
    await expect(write(inflater, HELLO)).rejects.toThrow(reason);
  });

  it.each(['now', 'whole'])('without context takeover, a message inflated %s is out of reach', async (way) => {
    const inflater = new Inflater({ windowBits: 15, noContextTakeover: true });
    await ways[way](inflater, HELLO);
    expect(inflater.inflateNow(HELLO_AGAIN, Infinity)).toBeUndefined();
    await expect(write(inflater, HELLO_AGAIN)).rejects.toThrow('invalid distance too far back');
  });

  it('a match beyond the agreed window is not followed', async () => {
    const peer = new Peer(TAKEOVER);
    const inflater = new Inflater({ windowBits: 8, noContextTakeover: false });
    inflater.inflateNow(peer.deflate(noise(300)), Infinity);
    const far = peer.deflate(noise(300));
    expect(inflater.inflateNow(far, Infinity)).toBeUndefined();
    await expect(write(inflater, far)).rejects.toThrow('invalid distance too far back');
  });

  it('a flood of final blocks is refused', async () => {
    const inflater = new Inflater(TAKEOVER);
    const flood = Buffer.alloc(2000 * HELLO_FINAL.length, HELLO_FINAL);
    expect(inflater.inflateNow(flood, Infinity)).toBeUndefined();
    await expect(write(inflater, flood)).rejects.toThrow('too many final blocks');
  });
});

describe('what is left to zlib', () => {
  it('a flood of empty blocks', async () => {
    const inflater = new Inflater(TAKEOVER);
    const flood = Buffer.concat([Buffer.alloc(10_000, hex('00 00 00 ff ff')), HELLO]);
    expect(inflater.inflateNow(flood, Infinity)).toBeUndefined();
    expect(String(await write(inflater, flood))).toBe('Hello');
  });

  it.each([{ level: 0 }, { level: 6 }, { strategy: 2 }])('one byte more than the most (%o)', (options) => {
    const inflater = new Inflater(TAKEOVER);
    const message = new Peer(TAKEOVER).deflate(Buffer.alloc(1000), options);
    expect(inflater.inflateNow(message, 999)).toBeUndefined();
    expect(inflater.inflateNow(message, 1000)).toHaveLength(1000);
  });

  it('a payload of no bytes, which is an empty message', async () => {
    const inflater = new Inflater(TAKEOVER);
    expect(await write(inflater, Buffer.alloc(0))).toHaveLength(0);
    expect(String(inflater.inflateNow(HELLO, 5))).toBe('Hello');
  });

  it('large streams that each end in a final block', async () => {
    const plain = records(300_000);
    const stream = zlib.deflateRawSync(plain);
    const output = await write(new Inflater(TAKEOVER), Buffer.concat([stream, stream, hex('00')]));
    expect(output.equals(Buffer.concat([plain, plain]))).toBe(true);
  });
});

describe('flow', () => {
  const limited = { ...TAKEOVER, concurrencyLimit: 1 };
  const size = 16 * 1024 * 1024;
  const bomb = new Peer(TAKEOVER).deflate(Buffer.alloc(size));
  const otherWork = async () => expect(await write(new Inflater(limited), bomb)).toHaveLength(size);

  it('a bomb stops at close, and gives up its slot', async () => {
    const inflater = new Inflater(limited);
    const sink = { onInflated: vi.fn(() => inflater.close()), onInflateDone: vi.fn() };
    expect(inflater.inflateNow(bomb, Infinity)).toBeUndefined();
    inflater.write(bomb, true, sink);
    await otherWork();
    expect(sink.onInflated).toHaveBeenCalledOnce();
    expect(sink.onInflateDone).not.toHaveBeenCalled();
  });

  it('a paused bomb holds no slot, piles nothing up, and goes on when resumed', async () => {
    const inflater = new Inflater(limited);
    const sizes = [];
    const result = write(inflater, bomb, true, (chunk) => sizes.push(chunk.length) === 1 && inflater.pause());
    await otherWork();
    expect(sizes).toHaveLength(1);
    inflater.resume();
    expect(await result).toHaveLength(size);
    expect(Math.max(...sizes)).toBeLessThanOrEqual(192 * 1024);
  });

  it('a half-finished message holds no slot', async () => {
    const inflater = new Inflater(limited);
    const start = await write(inflater, HELLO.subarray(0, 3), false);
    await otherWork();
    expect(`${start}${await write(inflater, HELLO.subarray(3))}`).toBe('Hello');
  });

  it('queued work is dropped at close', async () => {
    const sink = { onInflated: vi.fn(), onInflateDone: vi.fn() };
    const running = otherWork();
    const queued = new Inflater(limited);
    queued.write(HELLO, true, sink);
    queued.close();
    await Promise.all([running, otherWork()]);
    expect(sink.onInflated).not.toHaveBeenCalled();
    expect(sink.onInflateDone).not.toHaveBeenCalled();
  });
});
