import { expect, test } from 'vitest';
import { decodeEnvelope, encodeEnvelope, Sequences } from '../../src/hub/redis/envelope';
import { hex } from '../support/peer';

// Running releases depend on these bytes.
const VERSION_1 = '4657 01 02 0123456789abcdef 010000000002 00ff';
const envelope = { origin: '0123456789abcdef', sequence: 2 ** 40 + 2, isBinary: true, payload: hex('00ff') };

test('version 1 is as documented', () => {
  expect(encodeEnvelope(envelope)).toEqual(hex(VERSION_1));
  expect(decodeEnvelope(hex(VERSION_1))).toEqual(envelope);
});

test.each([
  ['', /not one of/],
  ['68656c6c6f', /not one of/],
  ['4657 02', /version 2/],
  ['4657 01 01 0123456789abcdef 0000000000', /cut short/],
  ['4657 01 08 0123456789abcdef 000000000000', /type is 8/],
])('"%s" is refused', (bytes, why) => {
  expect(() => decodeEnvelope(hex(bytes))).toThrow(why);
});

test("a publisher's messages may skip numbers, and may not repeat or go back", () => {
  const sequences = new Sequences();
  const isNew = (origin, sequence) => sequences.isNew({ origin, sequence });
  expect([0, 0, 5, 4, 6].map((sequence) => isNew('a', sequence))).toEqual([true, false, true, false, true]);
  for (let other = 0; other < 4096; other++) expect(isNew(`${other}`, 0)).toBe(true);
  expect(isNew('a', 0)).toBe(true);
});
