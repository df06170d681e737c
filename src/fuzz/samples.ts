// Payloads that both the fixed suite and the arbitraries draw on.
import { createHash } from 'node:crypto';

/** Bytes that do not compress, and are the same on every run. */
export function noise(length: number, seed = 0): Buffer {
  if (length === 0) return Buffer.alloc(0);
  return createHash('shake128', { outputLength: length }).update(String(seed)).digest();
}

/** ASCII text whose pattern makes it visible when a byte is lost or moved. */
export const letters = (length: number): Buffer => Buffer.alloc(length, 'abcdefghijklmnopqrstuvwxyz0123456789-');

/** In hex. Each is invalid wherever it stands between whole characters (RFC 3629 §4). */
export const INVALID_UTF8 = {
  'a lone continuation byte': '80',
  'one continuation byte too many': 'c3 a9 bf',
  'an overlong NUL': 'c0 80',
  'the last overlong two-byte form': 'c1 bf',
  'the last overlong three-byte form': 'e0 9f bf',
  'the last overlong four-byte form': 'f0 8f bf bf',
  'the first surrogate': 'ed a0 80',
  'the last surrogate': 'ed bf bf',
  'a surrogate pair': 'ed a0 bd ed b8 80',
  'U+110000': 'f4 90 80 80',
  'the lead byte F5': 'f5 80 80 80',
  'a five-byte form': 'f8 88 80 80 80',
  'the byte FE': 'fe',
  'the byte FF': 'ff',
  'two bytes cut short': 'c3',
  'three bytes cut short': 'e2 82',
  'four bytes cut short': 'f0 9f 98',
};

/** In hex. Each is invalid from the start of a message, whatever follows (RFC 1951 §3.2). */
export const CORRUPT_DEFLATE = {
  'a reserved block type': '06 00',
  'a stored block whose two lengths disagree': '00 03 00 03 00 61 62 63 00',
  'a block with too many length codes': 'fc ff ff 00',
};

export const VALID_CLOSE_CODES = [1000, 1001, 1002, 1003, 1007, 1008, 1009, 1010, 1011, 3000, 3999, 4000, 4999];
/** These are valid too, but were registered after the RFC, so an endpoint may not know them. */
export const LATER_CLOSE_CODES = [1012, 1013, 1014];
export const RESERVED_CLOSE_CODES = [0, 999, 1004, 1005, 1006, 1015, 1016, 1999, 2000, 2999];
export const RESERVED_OPCODES = [3, 4, 5, 6, 7, 11, 12, 13, 14, 15];
