import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Decoder, encodeFrame, fragment, ProtocolError } from '../../src/frame';
import { binary, close, continuation, hex, ping, pong, text } from '../support/peer';
import { runs } from '../support/seeds';

const wire = (frames, mask = false) =>
  Buffer.concat(frames.map((frame) => (Buffer.isBuffer(frame) ? frame : encodeFrame({ mask, ...frame }))));

function decode(chunks, options = {}) {
  const events = [];
  const decoder = new Decoder({
    role: 'client',
    ...options,
    onMessage: (data, isBinary) => events.push(isBinary ? `binary ${data.toString('hex')}` : `text ${data}`),
    onPing: (payload) => events.push(`ping ${payload}`),
    onPong: (payload) => events.push(`pong ${payload}`),
    onClose: (code, reason) => events.push(`close ${code} ${reason}`),
  });
  try {
    for (const chunk of chunks) decoder.push(chunk);
  } catch (error) {
    if (!(error instanceof ProtocolError)) throw error;
    events.push(`${error.closeCode} ${error.code}`);
  }
  return events;
}

const byteByByte = (bytes) => [...bytes].map((byte) => Uint8Array.of(byte));

function cut(bytes, sizes) {
  const chunks = [];
  for (let at = 0; at < bytes.length; at += chunks.at(-1).length)
    chunks.push(bytes.subarray(at, at + sizes[chunks.length % sizes.length]));
  return chunks;
}

const chunkSizes = fc.array(fc.oneof(fc.integer({ min: 1, max: 16 }), fc.integer({ min: 1, max: 2000 })), {
  minLength: 1,
});

test('control frames come between fragments, and nothing after a close', () => {
  const frames = [
    text('a', { fin: false }),
    ping('p'),
    continuation('', { fin: false }),
    pong('q'),
    continuation('b'),
    close(1000, 'bye'),
    text('late'),
  ];
  expect(decode([wire(frames)])).toEqual(['ping p', 'pong q', 'text ab', 'close 1000 bye']);
});

test.each([
  ['RSV1', [text('', { rsv1: true })], '1002 ERR_UNEXPECTED_RSV1'],
  ['RSV2', [text('', { rsv2: true })], '1002 ERR_RESERVED_BITS'],
  ['RSV3', [{ ...ping(''), rsv3: true }], '1002 ERR_RESERVED_BITS'],
  ...[3, 4, 5, 6, 7, 11, 12, 13, 14, 15].map((opcode) => [
    `opcode ${opcode}`,
    [{ opcode }],
    '1002 ERR_RESERVED_OPCODE',
  ]),
  ['a lone continuation', [continuation('a')], '1002 ERR_UNEXPECTED_CONTINUATION'],
  ['a message in a message', [text('a', { fin: false }), binary('b')], '1002 ERR_EXPECTED_CONTINUATION'],
  ['a fragmented ping', [{ ...ping(''), fin: false }], '1002 ERR_FRAGMENTED_CONTROL'],
  ['a long ping, from its header', [hex('897e')], '1002 ERR_CONTROL_LENGTH'],
  ['half a close code', [hex('8801')], '1002 ERR_CONTROL_LENGTH'],
  ['close code 1005', [hex('8802 03ed')], '1002 ERR_INVALID_CLOSE_CODE'],
  ['a mask from a server', [text('', { mask: true })], '1002 ERR_UNEXPECTED_MASK'],
  ['a padded 16-bit length', [hex('827e 007d')], '1002 ERR_LENGTH_NOT_MINIMAL'],
  ['a padded 64-bit length', [hex('827f 000000000000ffff')], '1002 ERR_LENGTH_NOT_MINIMAL'],
  ['a bad close reason', [hex('8803 03e8 ff')], '1007 ERR_INVALID_UTF8'],
  ['text that ends inside a character', [text(hex('e282'))], '1007 ERR_INVALID_UTF8'],
  ['bad text in a first fragment', [text(hex('c0'), { fin: false })], '1007 ERR_INVALID_UTF8'],
  ['bad text in an unfinished frame', [hex('817e 1000 61 eda0')], '1007 ERR_INVALID_UTF8'],
  ['a length of 2^63', [hex('827f 8000000000000000')], '1009 ERR_FRAME_TOO_LONG'],
  ['a length of 2^32 + 4', [hex('827f 0000000100000004 01020304')], '1009 ERR_MESSAGE_TOO_BIG'],
  ['100 MiB and a byte, from its header', [hex('827f 0000000006400001')], '1009 ERR_MESSAGE_TOO_BIG'],
])('%s fails after what came before it', (_, frames, failure) => {
  const bytes = wire([text('ok'), ...frames]);
  expect(decode([bytes])).toEqual(['text ok', failure]);
  expect(decode(byteByByte(bytes))).toEqual(['text ok', failure]);
});

test('a server needs masks', () => {
  expect(decode([wire([text('a')], true), wire([text('b')])], { role: 'server' })).toEqual([
    'text a',
    '1002 ERR_EXPECTED_MASK',
  ]);
});

describe('limits', () => {
  test('maxPayload counts the whole message, and each message afresh', () => {
    const frames = [...fragment(text('abcd'), 3), text('abcd'), text('abc', { fin: false }), hex('8002')];
    expect(decode([wire(frames)], { maxPayload: 4 })).toEqual(['text abcd', 'text abcd', '1009 ERR_MESSAGE_TOO_BIG']);
  });

  test('maxFragments counts empty ones too', () => {
    const frames = [
      ...fragment(text('abc'), 1),
      text('', { fin: false }),
      ...Array(3).fill(continuation('', { fin: false })),
    ];
    expect(decode([wire(frames)], { maxFragments: 3 })).toEqual(['text abc', '1008 ERR_TOO_MANY_FRAGMENTS']);
  });

  test('an announced length commits no memory', () => {
    const before = process.memoryUsage().arrayBuffers;
    const decoders = Array.from({ length: 100 }, () => new Decoder({ role: 'client' }));
    for (const decoder of decoders) decoder.push(hex('827f 0000000006400000 00'));
    expect(process.memoryUsage().arrayBuffers - before).toBeLessThan(1_000_000);
  });

  test('a bad option is named', () => {
    expect(() => new Decoder({})).toThrow("The role option must be 'server' or 'client'");
    expect(() => new Decoder({ role: 'server', maxPayload: -1 })).toThrow(
      'maxPayload must be a number that is not negative, not -1',
    );
  });
});

test('a fault is final', () => {
  const decoder = new Decoder({ role: 'client' });
  expect(() => decoder.push(hex('8300'))).toThrow('Opcode 3 is reserved');
  expect(() => decoder.push(hex('8100'))).toThrow('Opcode 3 is reserved');
});

test('a handler that throws loses nothing', () => {
  const seen = [];
  const decoder = new Decoder({
    role: 'client',
    onMessage: (data) => seen.push(String(data)) === 1 && expect.fail('mine'),
  });
  expect(() => decoder.push(wire([text('a'), text('b')]))).toThrow('mine');
  decoder.push(wire([text('c')]));
  expect(seen).toEqual(['a', 'b', 'c']);
});

test('any messages in any fragments and any chunks come out as they went in', () => {
  const message = fc.oneof(
    fc.string({ unit: 'binary', maxLength: 400, size: 'max' }).map((value) => [text(value), `text ${value}`]),
    fc
      .uint8Array({ maxLength: 1500, size: 'max' })
      .map((bytes) => [binary(bytes), `binary ${Buffer.from(bytes).toString('hex')}`]),
  );
  const plan = fc.array(fc.tuple(message, fc.integer({ min: 1, max: 2000 }), fc.boolean()), { maxLength: 4 });
  fc.assert(
    fc.property(plan, fc.boolean(), chunkSizes, (messages, isServer, sizes) => {
      const frames = [];
      const expected = [];
      for (const [[frame, event], size, hasPing] of messages) {
        frames.push(...fragment(frame, size).toSpliced(-1, 0, ...(hasPing ? [ping('p')] : [])));
        expected.push(...(hasPing ? ['ping p'] : []), event);
      }
      const bytes = wire(frames, isServer);
      const copy = Buffer.from(bytes);
      expect(decode(cut(bytes, sizes), { role: isServer ? 'server' : 'client' })).toEqual(expected);
      expect(bytes.equals(copy)).toBe(true);
    }),
    runs(200),
  );
});

test('arbitrary bytes give the same result however they are cut, and throw only protocol errors', () => {
  const likely = fc.constantFrom(0x00, 0x01, 0x02, 0x03, 0x7e, 0x7f, 0x80, 0x81, 0x82, 0x88, 0x89, 0x8a, 0xc3, 0xe8);
  const noise = fc.array(fc.oneof({ weight: 5, arbitrary: likely }, { weight: 1, arbitrary: fc.nat(255) }), {
    maxLength: 60,
    size: 'max',
  });
  fc.assert(
    fc.property(noise, fc.constantFrom('server', 'client'), chunkSizes, (values, role, sizes) => {
      const bytes = Buffer.from(values);
      expect(decode(cut(bytes, sizes), { role })).toEqual(decode([bytes], { role }));
    }),
    runs(3000),
  );
});
