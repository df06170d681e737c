// What an endpoint may receive: the rules that the first two bytes of a frame already decide.
import { limitOption } from '../../support/options';
import { checkClosePayloadLength } from '../close-payload';
import {
  BINARY,
  CLOSE,
  CONTINUATION,
  CONTROL,
  FIN,
  LENGTH_BITS,
  MASK_BIT,
  MAX_CONTROL_PAYLOAD,
  OPCODE,
  PONG,
  RSV1,
  RSV2,
  RSV3,
} from '../header';
import { ProtocolError } from '../protocol-error';

export const DEFAULT_MAX_PAYLOAD = 100 * 1024 * 1024;
export const DEFAULT_MAX_FRAGMENTS = 16_384;
const DEFAULT_FRAGMENT_FLOOR = 32;

/** Limits are Infinity for none. */
export interface ReceiveRules {
  readonly isServer: boolean;
  readonly maxPayload: number;
  readonly maxFragments: number;
  /** A message may pass `maxFragments` for as long as its fragments average this many bytes. */
  readonly fragmentFloor: number;
  /** The most reads that one frame's payload may arrive in. */
  readonly maxChunks: number;
  readonly validateUtf8: boolean;
  /** §5.2 tells senders to use the shortest length form, and leaves open what a receiver does otherwise. */
  readonly minimalLengths: boolean;
  /** Whether text is likely to be wanted as a string, and not as a Buffer. */
  readonly prefersStrings: boolean;
}

/** A limit that the user sets is exact. The default only guards against a flood of tiny fragments. */
export function fragmentRules(maxFragments: number | undefined): Pick<ReceiveRules, 'maxFragments' | 'fragmentFloor'> {
  return {
    maxFragments: limitOption('maxFragments', maxFragments, DEFAULT_MAX_FRAGMENTS),
    fragmentFloor: maxFragments === undefined ? DEFAULT_FRAGMENT_FLOOR : Infinity,
  };
}

/** `allowedBits` is RSV1 where compression was negotiated. */
export function checkFirstByte(first: number, allowedBits: number, inMessage: boolean): void {
  const opcode = first & OPCODE;
  // §5.2
  if (first & (RSV2 | RSV3)) throw new ProtocolError('ERR_RESERVED_BITS', 'A frame has RSV2 or RSV3 set');
  if (first & RSV1 & ~allowedBits) throw unexpectedRsv1('no extension gives it a meaning');
  if ((opcode > BINARY && opcode < CLOSE) || opcode > PONG) {
    throw new ProtocolError('ERR_RESERVED_OPCODE', `Opcode ${opcode} is reserved`, { value: opcode });
  }
  if (first & CONTROL) {
    // §5.5, and RFC 7692 §6.1
    if (!(first & FIN)) throw new ProtocolError('ERR_FRAGMENTED_CONTROL', 'A control frame is fragmented');
    if (first & RSV1) throw unexpectedRsv1('control frames are never compressed');
  } else if (opcode === CONTINUATION) {
    // §5.4, and RFC 7692 §6.1
    if (first & RSV1) throw unexpectedRsv1('only the first fragment may have it');
    if (!inMessage) {
      throw new ProtocolError('ERR_UNEXPECTED_CONTINUATION', 'A continuation frame has no message to continue', {
        value: opcode,
      });
    }
  } else if (inMessage) {
    // §5.4
    throw new ProtocolError('ERR_EXPECTED_CONTINUATION', 'A message starts before the last one has ended', {
      value: opcode,
    });
  }
}

/** §5.5 */
export function checkControlLength(first: number, length: number): void {
  if (length > MAX_CONTROL_PAYLOAD) {
    throw new ProtocolError('ERR_CONTROL_LENGTH', `A control frame is over ${MAX_CONTROL_PAYLOAD} bytes`, {
      value: length,
    });
  }
  if ((first & OPCODE) === CLOSE) checkClosePayloadLength(length);
}

export function checkSecondByte(first: number, second: number, isServer: boolean): void {
  if (first & CONTROL) checkControlLength(first, second & LENGTH_BITS);
  // §5.1
  if (((second & MASK_BIT) !== 0) === isServer) return;
  throw isServer
    ? new ProtocolError('ERR_EXPECTED_MASK', 'A frame from the client is not masked')
    : new ProtocolError('ERR_UNEXPECTED_MASK', 'A frame from the server is masked');
}

function unexpectedRsv1(why: string): ProtocolError {
  return new ProtocolError('ERR_UNEXPECTED_RSV1', `A frame has RSV1 set, but ${why}`);
}
