import zlib from 'node:zlib';
import fc from 'fast-check';
import { afterEach, describe, expect, it, vi } from 'vitest';
import { Deflater, MOST_COMPRESSED_NOW } from '../../src/deflate/deflater';
import { Inflater } from '../../src/deflate/inflater';
import { compress, cut, FUZZ_TIMEOUT, hex, noise, Peer, payloads, records, runs, settings, TAKEOVER } from './support';

const now = (deflater, data, fin = true) => Buffer.from(deflater.compressNow(Buffer.from(data), fin));

afterEach(() => vi.useRealTimers());

describe('the examples of RFC 7692', () => {
  it('compresses "Hello" as in 7.2.3.1', async () => {
    expect(now(new Deflater(TAKEOVER), 'Hello')).toEqual(hex('f2 48 cd c9 c9 07 00'));
    expect(await compress(new Deflater(TAKEOVER), Buffer.from('Hello'))).toEqual(hex('f2 48 cd c9 c9 07 00'));
  });

  it('stores it at level 0 as in 7.2.3.3', () => {
    const deflater = new Deflater({ ...TAKEOVER, zlibOptions: { level: 0 } });
    expect(now(deflater, 'Hello')).toEqual(hex('00 05 00 fa ff 48 65 6c 6c 6f 00'));
  });

  it.each([now, compress])('sends one zero for an empty message or last fragment as in 7.2.3.6 (%#)', async (run) => {
    const deflater = new Deflater(TAKEOVER);
    expect(await run(deflater, Buffer.alloc(0))).toEqual(hex('00'));
    expect(await run(deflater, Buffer.from('Hello'), false)).toEqual(hex('f2 48 cd c9 c9 07 00 00 00 ff ff'));
    expect(await run(deflater, Buffer.alloc(0))).toEqual(hex('00'));
  });
});

describe('against zlib', { timeout: FUZZ_TIMEOUT }, () => {
  it('is understood with any settings, fragments and mix of calls, on connections that take turns', async () => {
    const message = fc.record({
      connection: fc.nat(1),
      plain: payloads(70_000),
      cuts: fc.array(fc.nat(), { maxLength: 2 }),
      offThread: fc.array(
        fc.nat(4).map((n) => n === 0),
        { minLength: 3, maxLength: 3 },
      ),
      foreign: fc.nat(9).map((n) => n === 0),
    });
    const options = fc.constantFrom(undefined, undefined, { level: 3 }, { level: 9, memLevel: 4 }, { strategy: 3 });
    const messages = fc.array(message, { maxLength: 16, size: 'max' });
    const property = fc.asyncProperty(settings, options, messages, async (agreed, zlibOptions, sent) => {
      const ends = [0, 1].map(() => ({ deflater: new Deflater({ ...agreed, zlibOptions }), peer: new Peer(agreed) }));
      for (const { connection, plain, cuts, offThread, foreign } of sent) {
        const { deflater, peer } = ends[connection];
        if (foreign) {
          peer.remember(plain);
          deflater.forget();
          continue;
        }
        const frames = [];
        for (const [i, piece] of cut(plain, cuts).entries()) {
          frames.push(await (offThread[i] ? compress : now)(deflater, piece, i === cuts.length));
        }
        expect(peer.inflate(Buffer.concat(frames)).equals(plain)).toBe(true);
      }
      for (const { deflater } of ends) deflater.close();
    });
    await fc.assert(property, runs(80));
  });

  it('never refers past the window, as our own inflater checks to the byte', () => {
    const messages = fc.array(payloads(MOST_COMPRESSED_NOW), { maxLength: 12, size: 'max' });
    const property = fc.property(settings, fc.constantFrom(6, 9), messages, (agreed, level, sent) => {
      const deflater = new Deflater({ ...agreed, zlibOptions: { level } });
      const inflater = new Inflater(agreed);
      for (const plain of sent) expect(inflater.inflateNow(now(deflater, plain), Infinity)?.equals(plain)).toBe(true);
      deflater.close();
    });
    fc.assert(property, runs(100));
  });
});

describe('size', () => {
  it('stays within 12% of zlib on a run of JSON messages', () => {
    const deflater = new Deflater(TAKEOVER);
    const peer = new Peer(TAKEOVER);
    let ours = 0;
    let theirs = 0;
    for (let i = 0; i < 100; i++) {
      const plain = records(2048, 2 * i);
      ours += now(deflater, plain).length;
      theirs += peer.deflate(plain).length;
    }
    expect(ours / theirs).toBeLessThan(1.12);
  });

  it('stores what does not shrink', () => {
    expect(now(new Deflater(TAKEOVER), noise(MOST_COMPRESSED_NOW))).toHaveLength(MOST_COMPRESSED_NOW + 6);
  });

  it('refers to an earlier message only with context takeover', () => {
    const second = (noContextTakeover) => {
      const deflater = new Deflater({ windowBits: 15, noContextTakeover });
      now(deflater, noise(1000));
      return now(deflater, noise(1000)).length;
    };
    expect(second(false)).toBeLessThan(30);
    expect(second(true)).toBe(1006);
  });

  it('does not depend on what other connections sent', () => {
    const run = () => {
      const deflater = new Deflater(TAKEOVER);
      const outputs = [2, 4, 6].map((seed) => now(deflater, records(2000, seed)));
      deflater.close();
      return outputs;
    };
    expect(run()).toEqual(run());
  });
});

it('stays correct when busy connections outnumber the match tables, and when tables change hands', () => {
  vi.useFakeTimers({ toFake: ['Date'] });
  const ends = Array.from({ length: 300 }, () => ({ deflater: new Deflater(TAKEOVER), peer: new Peer(TAKEOVER) }));
  for (let round = 0; round < 4; round++) {
    if (round > 1) vi.setSystemTime(Date.now() + 5000);
    for (const [i, { deflater, peer }] of ends.reverse().entries()) {
      const plain = records(1100, 8 * i + 2 * round);
      expect(peer.inflate(now(deflater, plain)).equals(plain)).toBe(true);
    }
  }
  for (const { deflater } of ends) deflater.close();
});

describe("the user's zlib options", () => {
  it.each([{ level: 9 }, { strategy: zlib.constants.Z_HUFFMAN_ONLY }])('%o gives what zlib gives', (zlibOptions) => {
    const plain = records(3000);
    expect(now(new Deflater({ ...TAKEOVER, zlibOptions }), plain)).toEqual(
      new Peer(TAKEOVER).deflate(plain, zlibOptions),
    );
  });

  it('a dictionary serves each message without context takeover', () => {
    const dictionary = noise(500);
    const agreed = { windowBits: 15, noContextTakeover: true, zlibOptions: { dictionary } };
    const deflater = new Deflater(agreed);
    for (let i = 0; i < 2; i++) {
      const output = now(deflater, dictionary);
      expect(output.length).toBeLessThan(20);
      expect(zlib.inflateRawSync(output, { dictionary, finishFlush: zlib.constants.Z_SYNC_FLUSH })).toEqual(dictionary);
      expect(new Inflater(agreed).inflateNow(output, 500)).toEqual(dictionary);
    }
  });

  it('a bad one reaches the callback', async () => {
    const deflater = new Deflater({ ...TAKEOVER, zlibOptions: { level: 42 } });
    await expect(compress(deflater, records(10))).rejects.toMatchObject({ code: 'ERR_OUT_OF_RANGE' });
  });
});

describe('off the thread', () => {
  it('keeps its history true while the caller changes the data', async () => {
    const deflater = new Deflater(TAKEOVER);
    const peer = new Peer(TAKEOVER);
    const data = noise(600_000);
    let output;
    compress(deflater, data).then((result) => {
      output = result;
    });
    while (!output) {
      data.subarray(-5000).reverse();
      await new Promise(setImmediate);
    }
    const end = peer.inflate(output).subarray(-1000);
    const next = now(deflater, end);
    expect(next.length).toBeLessThan(30);
    expect(peer.inflate(next)).toEqual(end);
  });

  it('runs jobs in order under the concurrency limit', async () => {
    const done = [];
    const job = (size) =>
      compress(new Deflater({ ...TAKEOVER, concurrencyLimit: 1 }), records(size)).then(() => done.push(size));
    await Promise.all([job(600_000), job(1), job(2)]);
    expect(done).toEqual([600_000, 1, 2]);
  });

  it('frees running and queued work on close, and never calls back', async () => {
    const limited = { ...TAKEOVER, concurrencyLimit: 1 };
    const callback = vi.fn();
    const deflaters = [new Deflater(limited), new Deflater(limited)];
    for (const deflater of deflaters) deflater.compress(noise(600_000), true, callback);
    await new Promise(process.nextTick);
    for (const deflater of deflaters) deflater.close();
    deflaters[0].compress(noise(1), true, callback);
    await compress(new Deflater(limited), noise(1_300_000));
    expect(callback).not.toHaveBeenCalled();
  });
});
