import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import {
  CloseCode,
  closeCodeName,
  decodeClosePayload,
  decodeFrame,
  encodeClosePayload,
  encodeFrame,
  formatFrame,
  fragment,
  isWireCloseCode,
  Opcode,
} from '../../src/frame';
import { binary, close, continuation, hex, ping, pong, text } from '../support/peer';
import { runs } from '../support/seeds';

describe('the examples of RFC 6455 section 5.7', () => {
  const mask = hex('37fa213d');
  const zeros = (count) => '00'.repeat(count);
  test.each([
    ['unmasked text', text('Hello'), '81 05 48 65 6c 6c 6f'],
    ['masked text', text('Hello', { mask }), '81 85 37 fa 21 3d 7f 9f 4d 51 58'],
    ['a first fragment', text('Hel', { fin: false }), '01 03 48 65 6c'],
    ['a last fragment', continuation('lo'), '80 02 6c 6f'],
    ['an unmasked ping', ping('Hello'), '89 05 48 65 6c 6c 6f'],
    ['a masked pong', { ...pong('Hello'), mask }, '8a 85 37 fa 21 3d 7f 9f 4d 51 58'],
    ['256 bytes', binary(Buffer.alloc(256)), `82 7e 0100 ${zeros(256)}`],
    ['64 KiB', binary(Buffer.alloc(65_536)), `82 7f 0000000000010000 ${zeros(65_536)}`],
  ])('%s', (_, frame, wire) => {
    expect(encodeFrame(frame).toString('hex')).toBe(hex(wire).toString('hex'));
    const { payload, ...head } = decodeFrame(hex(wire));
    expect(head).toMatchObject({
      opcode: frame.opcode,
      fin: frame.fin ?? true,
      mask: frame.mask,
      size: hex(wire).length,
    });
    expect(payload.equals(Buffer.from(frame.payload))).toBe(true);
  });
});

test('every frame form survives a round trip, and no part of one passes for a frame', () => {
  const length = fc.oneof(fc.nat(300), fc.constantFrom(125, 126, 127, 65_535, 65_536, 65_537));
  const head = fc.record({
    fin: fc.boolean(),
    rsv1: fc.boolean(),
    rsv2: fc.boolean(),
    rsv3: fc.boolean(),
    opcode: fc.nat(15),
    mask: fc.option(fc.uint8Array({ minLength: 4, maxLength: 4 }).map(Buffer.from), { nil: undefined }),
  });
  fc.assert(
    fc.property(head, length, fc.uint8Array({ minLength: 1 }), fc.nat(), (fields, size, pattern, cut) => {
      const payload = Buffer.alloc(size, pattern);
      const wire = encodeFrame({ ...fields, payload });
      const { payload: decoded, ...rest } = decodeFrame(Buffer.concat([wire, hex('ff')]));
      expect(rest).toEqual({ ...fields, size: wire.length });
      expect(decoded.equals(payload)).toBe(true);
      expect(decodeFrame(wire.subarray(0, cut % wire.length))).toBeUndefined();
    }),
    runs(300),
  );
});

test('random keys differ, across refills of their pool', () => {
  const keys = Array.from({ length: 5000 }, () => encodeFrame(text('', { mask: true })).toString('hex', 2));
  expect(new Set(keys).size).toBeGreaterThan(4990);
});

test('bad arguments are named', () => {
  expect(() => encodeFrame({ opcode: 16 })).toThrow('An opcode is an integer from 0 to 15, not 16');
  expect(() => encodeFrame({})).toThrow('not undefined');
  expect(() => encodeFrame(text(5))).toThrow('A payload must be a string or a Uint8Array');
  expect(() => encodeFrame(text('', { mask: hex('01') }))).toThrow('A masking key must be 4 bytes');
  expect(() => decodeFrame('81')).toThrow('takes a Uint8Array');
  expect(() => fragment(text('a'), 0)).toThrow('A fragment size is a positive integer, not 0');
  expect(() => fragment(ping('ab'), 1)).toThrow('A control frame cannot be fragmented');
});

test('fragment() splits a message, and only its first frame has the opcode and RSV1', () => {
  const wire = (frames) => frames.map((frame) => encodeFrame(frame).toString('hex'));
  expect(wire(fragment(text('Hello', { rsv1: true }), 2))).toEqual(['41024865', '00026c6c', '80016f']);
  expect(wire(fragment(binary(''), 2))).toEqual(['8200']);
  expect(wire(fragment(text('abc', { fin: false }), 2))).toEqual(['01026162', '000163']);
});

describe('close frames', () => {
  test('only 1000-1003, 1007-1014 and 3000-4999 may be on the wire', () => {
    const allowed = Array.from({ length: 65_536 }, (_, code) => code).filter(isWireCloseCode);
    expect(allowed.slice(0, 13)).toEqual([
      1000, 1001, 1002, 1003, 1007, 1008, 1009, 1010, 1011, 1012, 1013, 1014, 3000,
    ]);
    expect([allowed.length, allowed.at(-1)]).toEqual([2012, 4999]);
    expect(isWireCloseCode(1000.5)).toBe(false);
  });

  test('codes have names', () => {
    expect([closeCodeName(1001), closeCodeName(4000), CloseCode.MessageTooBig]).toEqual(['GoingAway', undefined, 1009]);
  });

  test('a payload is a code and a reason, or nothing', () => {
    expect(encodeClosePayload(1000, 'é')).toEqual(hex('03e8 c3a9'));
    expect(encodeClosePayload()).toEqual(hex(''));
    expect(decodeClosePayload(hex('0fa0 61'))).toEqual({ code: 4000, reason: hex('61') });
    expect(decodeClosePayload(hex('')).code).toBe(1005);
  });

  test('what a peer would refuse is not encoded', () => {
    expect(() => encodeClosePayload(1006)).toThrow('Close code 1006 may not be sent');
    expect(() => encodeClosePayload(1000, 'é'.repeat(62))).toThrow('may have 123 bytes, not 124');
    expect(() => encodeClosePayload(1000, new Float32Array(8))).toThrow('must be a string or a Uint8Array');
  });
});

test.each([
  [text('Hello', { mask: hex('37fa213d') }), 'TEXT fin mask=37fa213d 5 bytes "Hello"'],
  [binary(hex('01ff'), { fin: false, rsv2: true }), 'BINARY more rsv2 2 bytes 01 ff'],
  [close(1001, 'bye'), 'CLOSE fin 5 bytes 1001 GoingAway "bye"'],
  [{ opcode: Opcode.Ping }, 'PING fin 0 bytes'],
  [{ opcode: 3, payload: 'a' }, 'RESERVED(3) fin 1 byte 61'],
  [text(hex('c3')), 'TEXT fin 1 byte c3'],
  [text('\x1b[2J\u009b\u202e'), 'TEXT fin 9 bytes "\\u001b[2J\\u{9b}\\u{202e}"'],
  [text(`a${'é'.repeat(30)}`), `TEXT fin 61 bytes "a${'é'.repeat(23)}"…`],
])('formatFrame: %#', (frame, line) => {
  expect(formatFrame(frame)).toBe(line);
});
