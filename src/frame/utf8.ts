// Incremental UTF-8 validation (RFC 3629 §4), so that text fails at the first bad byte (RFC 6455 §8.1).
import { isUtf8 } from 'node:buffer';
import { ProtocolError } from './protocol-error';

/** The state between two characters. Any other state packs the bytes still due and the range of the next one. */
export const BETWEEN_CHARACTERS = 0;

const expect = (count: number, lowest = 0x80, highest = 0xbf): number => (count << 16) | (lowest << 8) | highest;

export function invalidUtf8(): ProtocolError {
  return new ProtocolError('ERR_INVALID_UTF8', 'Text is not valid UTF-8');
}

function step(state: number, byte: number): number {
  if (state !== BETWEEN_CHARACTERS) {
    if (byte < ((state >> 8) & 0xff) || byte > (state & 0xff)) throw invalidUtf8();
    return state >> 16 === 1 ? BETWEEN_CHARACTERS : expect((state >> 16) - 1);
  }
  if (byte < 0x80) return BETWEEN_CHARACTERS;
  if (byte < 0xc2 || byte > 0xf4) throw invalidUtf8();
  if (byte < 0xe0) return expect(1);
  if (byte === 0xe0) return expect(2, 0xa0); // not overlong
  if (byte === 0xed) return expect(2, 0x80, 0x9f); // not a surrogate
  if (byte < 0xf0) return expect(2);
  if (byte === 0xf0) return expect(3, 0x90); // not overlong
  if (byte === 0xf4) return expect(3, 0x80, 0x8f); // not past U+10FFFF
  return expect(3);
}

/** Checks more bytes of a text and returns the next state. Throws once no ending could make the text valid. */
export function checkUtf8Part(from: number, bytes: Uint8Array, start: number, end: number): number {
  let state = from;
  let at = start;
  while (state !== BETWEEN_CHARACTERS && at < end) state = step(state, bytes[at++]);
  if (end - at > 32) {
    // Everything before the last character is checked in bulk.
    let last = end - 1;
    while (last > end - 4 && (bytes[last] & 0xc0) === 0x80) last--;
    checkUtf8(bytes.subarray(at, last));
    at = last;
  }
  while (at < end) state = step(state, bytes[at++]);
  return state;
}

export function checkUtf8(bytes: Uint8Array): void {
  if (!isUtf8(bytes)) throw invalidUtf8();
}
