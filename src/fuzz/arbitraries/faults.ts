// For each rule, frames that break it and no other, provided that they are sent between two messages.
import type { Arbitrary } from 'fast-check';
import { fastCheck } from '../fast-check';
import { Opcode, RSV1 } from '../model/parse';
import type { Violation } from '../model/violations';
import { binary, close, continuation, fragment, hex, type RawFrame, text } from '../raw-frame';
import { CORRUPT_DEFLATE, INVALID_UTF8, letters, RESERVED_CLOSE_CODES, RESERVED_OPCODES } from '../samples';
import { bytes, control, fragmentation, frame, message, utf8 } from './parts';

/** Whether a limit is exceeded depends on the target, so those two cannot be planted. */
export type PlantedViolation = Exclude<Violation, 'message-too-big' | 'too-many-fragments'>;

export function faults(compression: boolean): Partial<Record<PlantedViolation, Arbitrary<RawFrame[]>>> {
  const fc = fastCheck();
  const spoil = (frames: Arbitrary<RawFrame>, changes: Arbitrary<Partial<RawFrame>>) =>
    fc.tuple(frames, changes).map(([original, change]) => [{ ...original, ...change }]);
  const fragmented = (messages: Arbitrary<RawFrame>) =>
    fc.tuple(messages, fragmentation()).map(([whole, sizes]) => fragment(whole, sizes));
  const short = bytes(20).map((data) => binary(data));
  const badText = fc
    .tuple(utf8(5), fc.constantFrom(...Object.values(INVALID_UTF8)), utf8(5))
    .map(([before, digits, after]) => Buffer.concat([before, hex(digits), after]));
  const rsv = compression ? fc.constantFrom(1, 2, 3) : fc.integer({ min: 1, max: 7 });

  const always = {
    'reserved-bit': spoil(frame(), fc.record({ rsv })),
    'reserved-opcode': spoil(short, fc.record({ opcode: fc.constantFrom(...RESERVED_OPCODES) })),
    'wrong-masking': spoil(frame(), fc.constant({ wrongMasking: true })),
    'non-minimal-length': spoil(short, fc.record({ lengthBits: fc.constantFrom(16, 64) })),
    'length-high-bit': spoil(short, fc.record({ declaredLength: fc.bigInt(2n ** 63n, 2n ** 64n - 1n) })),
    'fragmented-control': spoil(control(), fc.constant({ fin: false })),
    'long-control': spoil(control(), fc.record({ payload: fc.integer({ min: 126, max: 300 }).map(letters) })),
    'stray-continuation': spoil(short, fc.record({ opcode: fc.constant(Opcode.continuation), fin: fc.boolean() })),
    'interleaved-message': fc.tuple(message(), message()).map(([first, second]) => [{ ...first, fin: false }, second]),
    'invalid-utf8': fragmented(badText.map((data) => text(data))),
    'short-close': fc.nat(255).map((byte) => [{ opcode: Opcode.close, payload: Buffer.of(byte) }]),
    'reserved-close-code': fc
      .oneof(fc.constantFrom(...RESERVED_CLOSE_CODES), fc.nat(999), fc.integer({ min: 1015, max: 2999 }))
      .map((code) => [close(code)]),
    'undefined-close-code': fc.integer({ min: 5000, max: 65535 }).map((code) => [close(code)]),
    'invalid-close-reason': badText.map((reason) => [close(1000, reason)]),
  };
  if (!compression) return always;
  return {
    ...always,
    'misplaced-compression-bit': fc.oneof(
      spoil(control(), fc.constant({ rsv: RSV1 })),
      short.map((first) => [{ ...first, fin: false }, continuation(hex('00'), { rsv: RSV1 })]),
    ),
    'corrupt-deflate': fragmented(
      fc.constantFrom(...Object.values(CORRUPT_DEFLATE)).map((digits) => binary(hex(digits), { rsv: RSV1 })),
    ),
  };
}
