// The form in which a message travels through Redis. Releases exchange it during a rolling upgrade: see docs/scaling.md.
import { BINARY, TEXT } from '../../frame/header';

/** 'FW' */
const MAGIC = 0x4657;
const VERSION = 1;
const ORIGIN_SIZE = 8;
const SEQUENCE_SIZE = 6;

const VERSION_AT = 2;
const TYPE_AT = 3;
const ORIGIN_AT = 4;
const SEQUENCE_AT = ORIGIN_AT + ORIGIN_SIZE;
export const PAYLOAD_AT = SEQUENCE_AT + SEQUENCE_SIZE;

export interface Envelope {
  /** The publisher's name, in hex. See origins.ts. */
  origin: string;
  /** Grows with each of the publisher's messages. */
  sequence: number;
  isBinary: boolean;
  payload: Uint8Array;
}

export function encodeEnvelope({ origin, sequence, isBinary, payload }: Envelope): Buffer {
  // It may wait in a queue, where a slice of Node's Buffer pool would keep the whole pool buffer alive.
  const bytes = Buffer.allocUnsafeSlow(PAYLOAD_AT + payload.length);
  bytes.writeUInt16BE(MAGIC);
  bytes[VERSION_AT] = VERSION;
  bytes[TYPE_AT] = isBinary ? BINARY : TEXT;
  bytes.write(origin, ORIGIN_AT, 'hex');
  bytes.writeUIntBE(sequence, SEQUENCE_AT, SEQUENCE_SIZE);
  bytes.set(payload, PAYLOAD_AT);
  return bytes;
}

export function decodeEnvelope(bytes: Buffer): Envelope {
  if (bytes.length <= VERSION_AT || bytes.readUInt16BE() !== MAGIC) throw new Error("It is not one of framewire's");
  const version = bytes[VERSION_AT];
  if (version !== VERSION) throw new Error(`Its envelope has version ${version}, and this release reads ${VERSION}`);
  if (bytes.length < PAYLOAD_AT) throw new Error('Its envelope is cut short');
  const type = bytes[TYPE_AT];
  if (type !== TEXT && type !== BINARY) throw new Error(`Its type is ${type}, which is neither text nor binary`);
  return {
    origin: bytes.toString('hex', ORIGIN_AT, SEQUENCE_AT),
    sequence: bytes.readUIntBE(SEQUENCE_AT, SEQUENCE_SIZE),
    isBinary: type === BINARY,
    payload: bytes.subarray(PAYLOAD_AT),
  };
}
