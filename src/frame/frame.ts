// One frame at a time. These functions know the layout but not the rules, so they can make and read bad frames.
import { asBuffer, EMPTY, viewOf } from './bytes';
import {
  announcedHeaderSize,
  CONTINUATION,
  CONTROL,
  FIN,
  MASK_BIT,
  MASKED,
  MAX_HEADER_SIZE,
  OPCODE,
  RSV1,
  RSV2,
  RSV3,
  readLength,
  writeHeader,
} from './header';
import { copyMasked, keyFromBytes, randomKey } from './masking/mask';
import { allocatePayload } from './receive/allocate';
import { copyPayload } from './receive/payload';

export interface Frame {
  fin: boolean;
  rsv1: boolean;
  rsv2: boolean;
  rsv3: boolean;
  opcode: number;
  /** The masking key, if the frame has one. */
  mask: Buffer | undefined;
  /** The payload, with any mask removed. */
  payload: Buffer;
}

export interface FrameInit {
  /** One of `Opcode`, or a reserved number up to 15. */
  opcode: number;
  /** A string is encoded as UTF-8. Default: empty. */
  payload?: string | Uint8Array | undefined;
  /** Whether this is the last frame of its message. Default true. */
  fin?: boolean | undefined;
  /** The first reserved bit, which marks a compressed message. Default false. */
  rsv1?: boolean | undefined;
  /** The second reserved bit. Default false. */
  rsv2?: boolean | undefined;
  /** The third reserved bit. Default false. */
  rsv3?: boolean | undefined;
  /** A masking key of 4 bytes, or true for a random one. Default: not masked. */
  mask?: Uint8Array | boolean | undefined;
}

export function payloadOf({ payload = EMPTY }: FrameInit): Buffer {
  const bytes = typeof payload === 'string' ? Buffer.from(payload) : asBuffer(payload);
  if (!bytes) throw new TypeError('A payload must be a string or a Uint8Array');
  return bytes;
}

export function flagsOf({ opcode, fin = true, rsv1, rsv2, rsv3, mask }: FrameInit): number {
  if ((opcode & OPCODE) !== opcode) throw new RangeError(`An opcode is an integer from 0 to 15, not ${opcode}`);
  return opcode | (fin ? FIN : 0) | (rsv1 ? RSV1 : 0) | (rsv2 ? RSV2 : 0) | (rsv3 ? RSV3 : 0) | (mask ? MASKED : 0);
}

/** Headers are written here and then copied, which is quicker than making a DataView of each frame. */
const header = new DataView(new ArrayBuffer(MAX_HEADER_SIZE));

/** The bytes of one frame. The protocol's rules are not checked, so it can make bad frames too. */
export function encodeFrame(frame: FrameInit): Buffer {
  const { mask } = frame;
  const payload = payloadOf(frame);
  const key = !mask ? 0 : mask === true ? randomKey() : keyFromBytes(mask);
  const start = writeHeader(header, 0, flagsOf(frame), payload.length, key);
  const size = start + payload.length;
  const bytes = size < Buffer.poolSize / 2 ? Buffer.allocUnsafe(size) : allocatePayload(size);
  for (let at = 0; at < start; at++) bytes[at] = header.getUint8(at);
  copyMasked(payload, bytes, start, key);
  return bytes;
}

/** The frame at the start of `bytes` with its `size` on the wire, or undefined if it is not all there. */
export function decodeFrame(bytes: Uint8Array): (Frame & { size: number }) | undefined {
  if (!ArrayBuffer.isView(bytes)) throw new TypeError('decodeFrame() takes a Uint8Array');
  if (bytes.length < 2) return undefined;
  const [first, second] = bytes;
  const start = announcedHeaderSize(second);
  if (bytes.length < start) return undefined;
  const view = viewOf(bytes);
  const length = readLength(view, 0);
  if (bytes.length - start < length) return undefined;
  const mask = second & MASK_BIT ? Buffer.from(bytes.subarray(start - 4, start)) : undefined;
  return {
    fin: (first & FIN) !== 0,
    rsv1: (first & RSV1) !== 0,
    rsv2: (first & RSV2) !== 0,
    rsv3: (first & RSV3) !== 0,
    opcode: first & OPCODE,
    mask,
    payload: copyPayload(view, start, length, mask ? keyFromBytes(mask) : 0, false),
    size: start + length,
  };
}

/** Splits a data frame into fragments of at most `size` payload bytes (RFC 6455 §5.4). */
export function fragment(frame: FrameInit, size: number): (FrameInit & { fin: boolean; payload: Buffer })[] {
  if (!Number.isInteger(size) || size < 1) throw new RangeError(`A fragment size is a positive integer, not ${size}`);
  if (frame.opcode & CONTROL) throw new RangeError('A control frame cannot be fragmented');
  const payload = payloadOf(frame);
  const count = Math.max(1, Math.ceil(payload.length / size));
  return Array.from({ length: count }, (_, index) => ({
    ...(index === 0 ? frame : { opcode: CONTINUATION, ...(frame.mask && { mask: frame.mask }) }),
    fin: index === count - 1 && frame.fin !== false,
    payload: payload.subarray(index * size, (index + 1) * size),
  }));
}
