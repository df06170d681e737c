// Arbitraries for the parts of a conversation.
import type { Arbitrary } from 'fast-check';
import { fastCheck } from '../fast-check';
import { binary, close, ping, pong, type RawFrame, text } from '../raw-frame';
import { letters, noise, VALID_CLOSE_CODES } from '../samples';

/** Mostly short, and now and then at an edge of the three length encodings. */
function payload(fill: (length: number) => Buffer, short: Arbitrary<Buffer>): Arbitrary<Buffer> {
  const fc = fastCheck();
  return fc.oneof(
    { withCrossShrink: true },
    { weight: 24, arbitrary: short },
    { weight: 4, arbitrary: fc.constantFrom(125, 126, 127).map(fill) },
    { weight: 3, arbitrary: fc.nat(5000).map(fill) },
    { weight: 1, arbitrary: fc.constantFrom(65535, 65536, 65537).map(fill) },
  );
}

export function bytes(maxLength: number): Arbitrary<Buffer> {
  return fastCheck()
    .uint8Array({ maxLength, size: 'max' })
    .map((array) => Buffer.from(array));
}

/** Characters of every encoded length, in about equal shares. */
export function utf8(maxCharacters: number): Arbitrary<Buffer> {
  const fc = fastCheck();
  const ranges = [
    [0x20, 0x7e],
    [0x00, 0x7ff],
    [0x800, 0xd7ff],
    [0xe000, 0xffff],
    [0x10000, 0x10ffff],
  ];
  const point = fc.oneof({ withCrossShrink: true }, ...ranges.map(([min, max]) => fc.integer({ min, max })));
  return fc.array(point, { maxLength: maxCharacters }).map((points) => Buffer.from(String.fromCodePoint(...points)));
}

export function maskKey(): Arbitrary<number> {
  const fc = fastCheck();
  // A key shrinks straight to zero, as no other key makes a failure easier to read.
  return fc.oneof({ withCrossShrink: true }, fc.constant(0), {
    weight: 9,
    arbitrary: fc.noShrink(fc.integer({ min: 0, max: 0xffffffff })),
  });
}

function masked(frames: Arbitrary<RawFrame>): Arbitrary<RawFrame> {
  return fastCheck()
    .tuple(frames, maskKey())
    .map(([frame, key]) => ({ ...frame, maskKey: key }));
}

/** A valid text or binary message, as one frame. */
export function message(): Arbitrary<RawFrame> {
  return masked(
    fastCheck().oneof(
      payload(letters, utf8(12)).map((data) => text(data)),
      payload((length) => noise(length), bytes(24)).map((data) => binary(data)),
    ),
  );
}

/** A valid ping or pong. */
export function control(): Arbitrary<RawFrame> {
  const fc = fastCheck();
  const data = fc.oneof({ withCrossShrink: true }, { weight: 4, arbitrary: bytes(8) }, fc.constant(noise(125)));
  return masked(fc.tuple(fc.constantFrom(ping, ping, pong), data).map(([make, content]) => make(content)));
}

/** A valid close frame. */
export function closing(): Arbitrary<RawFrame> {
  const fc = fastCheck();
  const code = fc.oneof(fc.constantFrom(...VALID_CLOSE_CODES), fc.integer({ min: 3000, max: 4999 }));
  const withCode = fc.tuple(code, utf8(30)).map(([status, reason]) => close(status, reason));
  return masked(fc.oneof({ withCrossShrink: true }, fc.constant(close()), { weight: 5, arbitrary: withCode }));
}

/** A frame that is valid by itself or, with `valid: false`, one with any header at all. */
export function frame({ valid = true }: { valid?: boolean } = {}): Arbitrary<RawFrame> {
  const fc = fastCheck();
  if (valid) return fc.oneof(message(), control(), closing());
  const fields = {
    opcode: fc.nat(15),
    payload: bytes(130),
    fin: fc.boolean(),
    rsv: fc.nat(7),
    wrongMasking: fc.boolean(),
    maskKey: maskKey(),
    lengthBits: fc.constantFrom(16, 64),
  };
  return fc.record(fields, { requiredKeys: ['opcode', 'payload'], noNullPrototype: true });
}

/** The sizes of all fragments of a message but the last, for `fragment()`. */
export function fragmentation(): Arbitrary<number[]> {
  const fc = fastCheck();
  const sizes = fc.array(fc.oneof(fc.nat(4), fc.nat(200)), { maxLength: 5 });
  return fc.oneof({ withCrossShrink: true }, fc.constant<number[]>([]), sizes);
}

/** The sizes of the writes that carry a byte sequence, repeated as needed. Empty for one write. */
export function chunking(): Arbitrary<number[]> {
  const fc = fastCheck();
  const size = fc.oneof(fc.integer({ min: 1, max: 16 }), fc.integer({ min: 1, max: 2000 }));
  return fc.oneof({ withCrossShrink: true }, fc.constant<number[]>([]), fc.array(size, { maxLength: 6 }));
}
