// The kit's own frame writer. Unlike an endpoint's, it writes whatever it is told to.
import { constants, deflateRawSync } from 'node:zlib';
import { FuzzError } from './fuzz-error';
import { type Compression, slide } from './model/inflate';
import type { Role } from './model/model';
import { minimalLengthBits, Opcode, RSV1 } from './model/parse';

/** A frame, valid or not. What is left out gets its valid value. */
export interface RawFrame {
  /** From 0 to 15: 1 is text, 2 binary, 8 close, 9 ping, 10 pong, and 0 continues a message. */
  opcode: number;
  /** Before masking. */
  payload: Buffer;
  /** The frame ends its message. Default true. */
  fin?: boolean;
  /** RSV1 is 4, RSV2 is 2 and RSV3 is 1. Default 0. */
  rsv?: number;
  /** Mask a server's frame, or leave a client's unmasked. Default false. */
  wrongMasking?: boolean;
  /** An unsigned 32-bit integer. The default is fixed, so that a run can be repeated byte for byte. */
  maskKey?: number;
  /** How many bits the length is written in. Default: the fewest that hold it. */
  lengthBits?: 7 | 16 | 64;
  /** The length that the header announces, in bytes. Default: that of the payload. */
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

/** A string is sent as a text message, and bytes as a binary one. */
export type Message = string | Uint8Array;

const frameOf =
  (opcode: number) =>
  (data: Message = '', fields: Partial<RawFrame> = {}): RawFrame => ({ opcode, payload: Buffer.from(data), ...fields });

export const text = frameOf(Opcode.text);
export const binary = frameOf(Opcode.binary);
export const continuation = frameOf(Opcode.continuation);
export const ping = frameOf(Opcode.ping);
export const pong = frameOf(Opcode.pong);

export function close(code?: number, reason: Message = ''): RawFrame {
  const status = code === undefined ? [] : [code >> 8, code & 0xff];
  return { opcode: Opcode.close, payload: Buffer.concat([Buffer.from(status), Buffer.from(reason)]) };
}

/** The frame for a message that the user gave in the option `name`. */
export function frameOfMessage(message: unknown, name: string): RawFrame {
  if (typeof message === 'string') return text(message);
  if (message instanceof ArrayBuffer) return binary(new Uint8Array(message));
  if (ArrayBuffer.isView(message))
    return binary(new Uint8Array(message.buffer, message.byteOffset, message.byteLength));
  const complaint = `${name} must hold strings or bytes, not ${typeof message}. For JSON, use JSON.stringify().`;
  throw new FuzzError('ERR_FUZZ_INVALID_OPTION', complaint);
}

export const isMessage = ({ opcode }: RawFrame): boolean => opcode === Opcode.text || opcode === Opcode.binary;

export const closeCodeOf = ({ opcode, payload }: RawFrame): number | undefined =>
  opcode === Opcode.close && payload.length >= 2 ? payload.readUInt16BE(0) : undefined;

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

/** The ways in which RFC 7692 §7.2.3 lets a sender lay out the blocks of a message. */
export const DEFLATE_STYLES = ['usual', 'stored', 'final', 'two-blocks'] as const;
export type DeflateStyle = (typeof DEFLATE_STYLES)[number];

/** Compresses the messages of one connection, in the order in which they are sent (RFC 7692 §7.2.1). */
export type Compress = (message: RawFrame, style?: DeflateStyle) => RawFrame;

export function compressor(compression: Compression): Compress {
  let window: Buffer = Buffer.alloc(0);

  function deflate(data: Buffer, style: DeflateStyle): Buffer {
    const deflated = deflateRawSync(data, {
      // zlib has no 8-bit window, but with 9 bits it reaches back only 250 bytes.
      windowBits: Math.max(9, compression.maxWindowBits ?? 15),
      dictionary: window,
      level: style === 'stored' ? 0 : constants.Z_DEFAULT_COMPRESSION,
      finishFlush: style === 'final' ? constants.Z_FINISH : constants.Z_SYNC_FLUSH,
    });
    // A real sender starts a new stream after a final block, so nothing later refers to what came before it.
    const startsAfresh = compression.noContextTakeover || style === 'final';
    window = startsAfresh ? Buffer.alloc(0) : slide(window, data, compression);
    // A message ends in an empty block. zlib adds none after a final block.
    return style === 'final' ? Buffer.concat([deflated, hex('00 00 00 ff ff')]) : deflated;
  }

  return (message, style = 'usual') => {
    const { payload } = message;
    const middle = payload.length >> 1;
    const parts = style === 'two-blocks' ? [payload.subarray(0, middle), payload.subarray(middle)] : [payload];
    return { ...message, rsv: RSV1, payload: Buffer.concat(parts.map((part) => deflate(part, style))).subarray(0, -4) };
  };
}
