import { isUtf8 } from 'node:buffer';
import { readdirSync, readFileSync } from 'node:fs';
import { deflateRawSync } from 'node:zlib';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { model } from '../../src/fuzz';
import * as utf8 from '../../src/fuzz/model/utf8';

const bytes = (digits) => Buffer.from(digits.replaceAll(' ', ''), 'hex');
const read = (digits, options = {}) => model(bytes(digits), { role: 'client', ...options });
const said = ({ events }) => events.map(({ type, data }) => `${type} ${data}`);

describe('the examples of the RFCs', () => {
  test.each([
    ['81 05 48 65 6c 6c 6f', 'client', 'text Hello'],
    ['81 85 37 fa 21 3d 7f 9f 4d 51 58', 'server', 'text Hello'],
    ['01 03 48 65 6c 80 02 6c 6f', 'client', 'text Hello'],
    ['89 05 48 65 6c 6c 6f', 'client', 'ping Hello'],
    ['8a 85 37 fa 21 3d 7f 9f 4d 51 58', 'server', 'pong Hello'],
  ])('RFC 6455 §5.7: %s', (digits, role, event) => {
    expect(said(read(digits, { role }))).toEqual([event]);
  });

  test.each([
    'c1 07 f2 48 cd c9 c9 07 00',
    '41 03 f2 48 cd 80 04 c9 c9 07 00',
    'c1 0b 00 05 00 fa ff 48 65 6c 6c 6f 00',
    'c1 08 f3 48 cd c9 c9 07 00 00',
    'c1 0d f2 48 05 00 00 00 ff ff ca c9 c9 07 00',
  ])('RFC 7692 §7.2.3: %s', (digits) => {
    expect(said(read(digits, { compression: true }))).toEqual(['text Hello']);
  });

  test('RFC 7692 §7.2.3.2: a message may refer to the one before, unless that was ruled out', () => {
    const digits = 'c1 07 f2 48 cd c9 c9 07 00 c1 05 f2 00 11 00 00';
    expect(said(read(digits, { compression: true }))).toEqual(['text Hello', 'text Hello']);
    expect(read(digits, { compression: { noContextTakeover: true } }).ending.violation).toBe('corrupt-deflate');
  });
});

test('blocks may follow one that has BFINAL set', () => {
  expect(said(read('c1 0c f3 48 cd c9 c9 07 00 f2 00 11 00 00', { compression: true }))).toEqual(['text HelloHello']);
});

test.each([
  ['c1 00', 'reserved-bit', [1002]],
  ['83 00', 'reserved-opcode', [1002]],
  ['81 80', 'wrong-masking', [1002]],
  ['82 7e 00 7d', 'non-minimal-length', [1002]],
  ['82 7f 00 00 00 00 00 00 ff ff', 'non-minimal-length', [1002]],
  ['82 7f 80 00 00 00 00 00 00 00', 'length-high-bit', [1009, 1002]],
  ['82 7f 00 20 00 00 00 00 00 00', 'message-too-big', [1009]],
  ['09 00', 'fragmented-control', [1002]],
  ['89 7e', 'long-control', [1002]],
  ['80 00', 'stray-continuation', [1002]],
  ['01 00 81 00', 'interleaved-message', [1002]],
  ['81 05 ed a0', 'invalid-utf8', [1007]],
  ['81 01 c3', 'invalid-utf8', [1007]],
  ['88 01', 'short-close', [1002]],
  ['88 02 03 ed', 'reserved-close-code', [1002]],
  ['88 02 13 88', 'undefined-close-code', [1002]],
  ['88 03 03 e8 ff', 'invalid-close-reason', [1007, 1002]],
  ['88 03 00 00 ff', 'reserved-close-code', [1002, 1007]],
])('%s fails as %s', (digits, violation, codes) => {
  expect(read(digits).ending).toMatchObject({ type: 'fail', violation, codes });
});

test.each(['', 'ff', '82 7e 00', '82 7f 00 1f ff ff ff ff ff ff', '81 05 ed 9f', '01 01 c3', '88 02 03', '89 02 00'])(
  '"%s" could still become valid',
  (digits) => expect(read(digits)).toEqual({ events: [], ending: { type: 'open' } }),
);

test('nothing counts after a close frame or a failure', () => {
  expect(read('88 03 03 e8 61 89 00')).toEqual({ events: [], ending: { type: 'close', code: 1000, reason: 'a' } });
  const failed = read('89 01 61 83 00 89 00');
  expect(said(failed)).toEqual(['ping a']);
  expect(failed.ending).toMatchObject({ frame: 1, section: 'RFC 6455 §5.2' });
});

test('limits count a whole message, as sent and as inflated', () => {
  const twoAndTwo = '02 02 61 61 89 00 80 02 61 61';
  expect(said(read(twoAndTwo, { maxPayload: 4, maxFragments: 2 }))).toEqual(['ping ', 'binary aaaa']);
  expect(read(twoAndTwo, { maxPayload: 3 }).ending.violation).toBe('message-too-big');
  expect(read(twoAndTwo, { maxFragments: 1 }).ending.violation).toBe('too-many-fragments');

  const bomb = deflateRawSync(Buffer.alloc(10_000));
  const frame = Buffer.concat([Buffer.of(0xc2, bomb.length + 1), bomb, Buffer.of(0)]).toString('hex');
  expect(read(frame, { compression: true, maxPayload: 10_000 }).events).toHaveLength(1);
  expect(read(frame, { compression: true, maxPayload: 9999 }).ending.codes).toEqual([1009]);
});

test("its UTF-8 rules agree with Node's, on whole texts and on prefixes", () => {
  const byte = fc.constantFrom(...bytes('00 7f 80 8f 90 9f a0 bf c0 c1 c2 df e0 e1 ec ed ee ef f0 f1 f3 f4 f5 ff'));
  const endings = ['', '80', '8080', '808080', 'a080', '908080'].map(bytes);
  const property = fc.property(fc.array(byte, { maxLength: 5 }), (array) => {
    const start = Buffer.from(array);
    const canBeCompleted = endings.some((ending) => isUtf8(Buffer.concat([start, ending])));
    return utf8.isUtf8(start, true) === isUtf8(start) && utf8.isUtf8(start, false) === canBeCompleted;
  });
  fc.assert(property, { seed: 1, numRuns: 20_000 });
});

test('it imports nothing from the stack that it judges', () => {
  const folder = new URL('../../src/fuzz/model/', import.meta.url);
  const sources = readdirSync(folder).map((name) => readFileSync(new URL(name, folder), 'utf8'));
  const imports = [...sources.join('').matchAll(/from '(\.\..*)'/g)].map((match) => match[1]);
  expect(new Set(imports)).toEqual(new Set(['../finding']));
});
