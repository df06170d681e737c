// The kit's own frame writer. Unlike an endpoint's, it writes whatever it is told to.
import { constants, deflateRawSync, type ZlibOptions } from 'node:zlib';
import { type Compression, slide } from './model/inflate';
import type { Role } from './model/model';
import { minimalLengthBits, Opcode, RSV1 } from './model/parse';

/** A frame, valid or not. What is left out gets its valid value. */
export interface RawFrame {
  opcode: number;
  payload: Buffer;
  /** Default true. */
  fin?: boolean;
  /** RSV1 is 4, RSV2 is 2 and RSV3 is 1. */
  rsv?: number;
  /** Mask a server's frame, or leave a client's unmasked. */
  wrongMasking?: boolean;
  /** An unsigned 32-bit integer. The default is fixed, so that a run can be repeated byte for byte. */
  maskKey?: number;
  lengthBits?: 7 | 16 | 64;
  /** The length that the header announces, where that is not the payload's. */
  declaredLength?: bigint;
}

/** The bytes that `sender` puts on the wire for these frames (RFC 6455 §5.2). */
export function encodeFrames(frames: readonly RawFrame[], sender: Role): Buffer {
  return Buffer.concat(frames.map((frame) => encodeFrame(frame, sender)));
}

function encodeFrame(frame: RawFrame, sender: Role): Buffer {
  const { opcode, payload, fin = true, rsv = 0, maskKey = 0x5ac396e1 } = frame;
  const masked = (sender === 'client') !== Boolean(frame.wrongMasking);
  const length = frame.declaredLength ?? payload.length;
  const lengthBits = frame.lengthBits ?? minimalLengthBits(length);
  const keyStart = lengthBits === 7 ? 2 : 2 + lengthBits / 8;
  const payloadStart = keyStart + (masked ? 4 : 0);

  const bytes = Buffer.allocUnsafe(payloadStart + payload.length);
  bytes[0] = (fin ? 0x80 : 0) | (rsv << 4) | opcode;
  bytes[1] = (masked ? 0x80 : 0) | (lengthBits === 7 ? Number(length) : lengthBits === 16 ? 126 : 127);
  if (lengthBits === 16) bytes.writeUInt16BE(Number(length), 2);
  if (lengthBits === 64) bytes.writeBigUInt64BE(BigInt(length), 2);
  if (masked) bytes.writeUInt32BE(maskKey, keyStart);
  for (let i = 0; i < payload.length; i++) {
    bytes[payloadStart + i] = payload[i] ^ (masked ? bytes[keyStart + (i % 4)] : 0);
  }
  return bytes;
}

type Data = string | Uint8Array;

const frameOf =
  (opcode: number) =>
  (data: Data = '', fields: Partial<RawFrame> = {}): RawFrame => ({ opcode, payload: Buffer.from(data), ...fields });

export const text = frameOf(Opcode.text);
export const binary = frameOf(Opcode.binary);
export const continuation = frameOf(Opcode.continuation);
export const ping = frameOf(Opcode.ping);
export const pong = frameOf(Opcode.pong);

export function close(code?: number, reason: Data = ''): RawFrame {
  const status = code === undefined ? [] : [code >> 8, code & 0xff];
  return { opcode: Opcode.close, payload: Buffer.concat([Buffer.from(status), Buffer.from(reason)]) };
}

export const hex = (digits: string): Buffer => Buffer.from(digits.replaceAll(' ', ''), 'hex');

/** Cuts a message into fragments of the given sizes, and a last one with whatever is left (RFC 6455 §5.4). */
export function fragment(message: RawFrame, sizes: readonly number[]): RawFrame[] {
  let offset = 0;
  return [...sizes, Infinity].map((size, index) => {
    const payload = message.payload.subarray(offset, offset + size);
    offset += payload.length;
    const frame = { ...message, payload, fin: index === sizes.length };
    return index === 0 ? frame : { ...frame, opcode: Opcode.continuation, rsv: 0 };
  });
}

/** Compresses the messages of one connection, in the order in which they are sent (RFC 7692 §7.2.1). */
export type Compress = (message: RawFrame, options?: ZlibOptions) => RawFrame;

export function compressor(compression: Compression): Compress {
  let window: Buffer = Buffer.alloc(0);
  return (message, options) => {
    const deflated = deflateRawSync(message.payload, {
      // zlib has no 8-bit window, but with 9 bits it reaches back only 250 bytes.
      windowBits: Math.max(9, compression.maxWindowBits ?? 15),
      dictionary: window,
      finishFlush: constants.Z_SYNC_FLUSH,
      ...options,
    });
    if (!compression.noContextTakeover) window = slide(window, message.payload, compression);
    // After a block with BFINAL set, the empty block whose last four bytes are dropped has to be added by hand.
    const final = options?.finishFlush === constants.Z_FINISH;
    return { ...message, rsv: RSV1, payload: final ? Buffer.concat([deflated, hex('00')]) : deflated.subarray(0, -4) };
  };
}
