import http from 'node:http';
import { expect, test } from 'vitest';
import { mask } from '../../src/frame';
import { copyMasked, keyFromBytes, unmaskInto } from '../../src/frame/masking/mask';
import { nodeMask } from '../../src/frame/masking/node-mask';
import { simd } from '../../src/frame/masking/simd';

const KEY = Buffer.of(0x9d, 0x01, 0xf0, 0x7a);
const PATTERN = Buffer.from(Array.from({ length: 40_000 }, (_, index) => (index * 31 + (index >> 8)) & 0xff));
// Every length up to well past the switch to the bulk paths, and those around the vector workspace's size.
const LENGTHS = [...Array(400).keys(), 16_383, 16_384, 16_385, 32_768, 33_001];
const GUARD = 0xee;

const naive = (bytes, offset = 0) => Buffer.from(bytes.map((byte, index) => byte ^ KEY[(index + offset) % 4]));

/** Runs `write` for every length and alignment, and checks that it changes exactly its own range. */
function checkEvery(write) {
  for (const length of LENGTHS) {
    const source = PATTERN.subarray(0, length);
    for (let from = 0; from < 4; from++) {
      for (let at = 0; at < 8; at++) {
        const target = Buffer.alloc(at + length + 70, GUARD);
        const offset = write(source, from, target, at) ?? 0;
        const expected = Buffer.concat([Buffer.alloc(at, GUARD), naive(source, offset), Buffer.alloc(70, GUARD)]);
        if (!target.equals(expected))
          expect({ length, from, at, target }).toEqual({ length, from, at, target: expected });
      }
    }
  }
}

const placed = (source, from) => Buffer.concat([Buffer.alloc(from), source]).subarray(from);

test('mask() in place, from every position in a payload', () => {
  checkEvery((source, offset, target, at) => {
    target.set(source, at);
    mask(target.subarray(at, at + source.length), KEY, offset);
    return offset;
  });
});

test('copyMasked', () => {
  checkEvery((source, from, target, at) => copyMasked(placed(source, from), target, at, keyFromBytes(KEY)));
});

test('unmaskInto from the shared input leaves the bytes that follow as they are', () => {
  const input = simd()?.input ?? new DataView(new ArrayBuffer(65_536));
  const bytes = Buffer.from(input.buffer);
  const after = Buffer.alloc(70, GUARD);
  checkEvery((source, from, target, at) => {
    bytes.set(Buffer.concat([source, after]), from);
    unmaskInto(input, from, source.length, target, at, keyFromBytes(KEY));
    if (
      !bytes
        .subarray(from + source.length)
        .subarray(0, 70)
        .equals(after)
    )
      expect.fail(`overran at ${source.length}`);
  });
});

test('Node’s own masking, or else WebAssembly, is used unless FRAMEWIRE_PORTABLE=1', () => {
  const isFast = process.env.FRAMEWIRE_PORTABLE !== '1';
  const hasOwnMask = 'websocketMask' in http;
  expect([simd() !== null, nodeMask() !== null]).toEqual([isFast && !hasOwnMask, isFast && hasOwnMask]);
});

test('unmasking says that bytes are ASCII only if every one is', () => {
  const input = simd()?.input ?? new DataView(new ArrayBuffer(1024));
  for (const length of [5, 256, 320, 333]) {
    for (let bad = 0; bad < length; bad++) {
      for (let at = 0; at < length; at++) input.setUint8(6 + at, (at === bad ? 0x80 : 0x61) ^ 0xc3);
      expect(unmaskInto(input, 6, length, Buffer.alloc(length), 0, 0xc3c3c3c3 | 0), `${bad} of ${length}`).toBe(false);
    }
  }
});
