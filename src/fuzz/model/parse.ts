export const Opcode = { continuation: 0, text: 1, binary: 2, close: 8, ping: 9, pong: 10 } as const;
export const RSV1 = 0b100;

/** A frame as far as it has arrived, not yet judged. */
export interface ParsedFrame {
  fin: boolean;
  rsv: number;
  opcode: number;
  masked: boolean;
  lengthBits: 7 | 16 | 64;
  /** Undefined until all of it has arrived. Inexact above 2^53. */
  length: number | undefined;
  lengthHighBit: boolean;
  maskKey: number | undefined;
  /** Unmasked. */
  payload: Buffer;
  complete: boolean;
  /** How many bytes of the input the frame takes. */
  size: number;
}

/** RFC 6455 §5.2 and §5.3. Undefined until the first two bytes have arrived. */
export function parseFrame(bytes: Buffer, start: number): ParsedFrame | undefined {
  if (bytes.length - start < 2) return undefined;
  const masked = bytes[start + 1] >= 0x80;
  const shortLength = bytes[start + 1] & 0x7f;
  const lengthBits = shortLength === 127 ? 64 : shortLength === 126 ? 16 : 7;
  const keyStart = start + 2 + (lengthBits === 7 ? 0 : lengthBits / 8);
  const payloadStart = keyStart + (masked ? 4 : 0);

  let length: number | undefined;
  if (lengthBits === 7) length = shortLength;
  else if (bytes.length < keyStart) length = undefined;
  else if (lengthBits === 16) length = bytes.readUInt16BE(start + 2);
  else length = Number(bytes.readBigUInt64BE(start + 2));

  const end = payloadStart + (length ?? 0);
  const payload = Buffer.allocUnsafe(Math.max(0, Math.min(end, bytes.length) - payloadStart));
  for (let i = 0; i < payload.length; i++) {
    payload[i] = bytes[payloadStart + i] ^ (masked ? bytes[keyStart + (i % 4)] : 0);
  }
  return {
    fin: bytes[start] >= 0x80,
    rsv: (bytes[start] >> 4) & 0b111,
    opcode: bytes[start] & 0x0f,
    masked,
    lengthBits,
    length,
    lengthHighBit: lengthBits === 64 && length !== undefined && bytes[start + 2] >= 0x80,
    maskKey: masked && bytes.length >= payloadStart ? bytes.readUInt32BE(keyStart) : undefined,
    payload,
    complete: end <= bytes.length,
    size: end - start,
  };
}

export const minimalLengthBits = (length: number | bigint): 7 | 16 | 64 =>
  length < 126 ? 7 : length < 65536 ? 16 : 64;
