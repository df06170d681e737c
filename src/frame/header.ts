// The layout of a frame header, RFC 6455 §5.2.
import { ProtocolError } from './protocol-error';

export const CONTINUATION = 0x0;
export const TEXT = 0x1;
export const BINARY = 0x2;
export const CLOSE = 0x8;
export const PING = 0x9;
export const PONG = 0xa;

export const Opcode = Object.freeze({
  Continuation: CONTINUATION,
  Text: TEXT,
  Binary: BINARY,
  Close: CLOSE,
  Ping: PING,
  Pong: PONG,
} as const);

export type Opcode = (typeof Opcode)[keyof typeof Opcode];

// A frame's "flags" are its first byte, plus MASKED.
export const OPCODE = 0x0f;
export const CONTROL = 0x08;
export const RSV3 = 0x10;
export const RSV2 = 0x20;
export const RSV1 = 0x40;
export const FIN = 0x80;
export const MASKED = 0x100;

// The second byte.
export const MASK_BIT = 0x80;
export const LENGTH_BITS = 0x7f;
const LENGTH_16 = 126;
const LENGTH_64 = 127;

export const MAX_HEADER_SIZE = 14;
/** The most bytes in a control frame's payload (§5.5). */
export const MAX_CONTROL_PAYLOAD = 125;

/** The size of the header that has this second byte. */
export function announcedHeaderSize(second: number): number {
  const length = second & LENGTH_BITS;
  return (length < LENGTH_16 ? 2 : length === LENGTH_16 ? 4 : 10) + (second & MASK_BIT ? 4 : 0);
}

/** The size of the shortest header for this payload. */
export function headerSize(length: number, masked: boolean): number {
  return (length < LENGTH_16 ? 2 : length <= 0xffff ? 4 : 10) + (masked ? 4 : 0);
}

/** The payload length of the complete header at `at`. */
export function readLength(view: DataView, at: number): number {
  const length = view.getUint8(at + 1) & LENGTH_BITS;
  if (length < LENGTH_16) return length;
  if (length === LENGTH_16) return view.getUint16(at + 2);
  const high = view.getUint32(at + 2);
  if (high >= 2 ** 21) throw new ProtocolError('ERR_FRAME_TOO_LONG', 'A frame announces more than 2^53 - 1 bytes');
  return high * 2 ** 32 + view.getUint32(at + 6);
}

/** Writes the shortest header, and returns where the payload starts. */
export function writeHeader(view: DataView, at: number, flags: number, length: number, key: number): number {
  const maskBit = flags & MASKED ? MASK_BIT : 0;
  let end = at + 2;
  view.setUint8(at, flags);
  if (length < LENGTH_16) {
    view.setUint8(at + 1, maskBit | length);
  } else if (length <= 0xffff) {
    view.setUint8(at + 1, maskBit | LENGTH_16);
    view.setUint16(end, length);
    end += 2;
  } else {
    view.setUint8(at + 1, maskBit | LENGTH_64);
    view.setUint32(end, Math.floor(length / 2 ** 32));
    view.setUint32(end + 4, length % 2 ** 32);
    end += 8;
  }
  if (maskBit === 0) return end;
  view.setInt32(end, key, true);
  return end + 4;
}
