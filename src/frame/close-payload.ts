// The body of a close frame, RFC 6455 §5.5.1.
import { byteLength, EMPTY } from './bytes';
import { CloseCode, isWireCloseCode } from './close-code';
import { MAX_CONTROL_PAYLOAD } from './header';
import { ProtocolError } from './protocol-error';
import { checkUtf8 } from './utf8';

export const MAX_CLOSE_REASON = MAX_CONTROL_PAYLOAD - 2;

export interface CloseFrame {
  /** 1005 when the frame has no body (§7.1.5). */
  readonly code: number;
  readonly reason: Buffer;
}

/** The payload of a close frame. It is empty for no code, or for 1005. */
export function encodeClosePayload(code: number = CloseCode.NoStatus, reason: string | Uint8Array = EMPTY): Buffer {
  if (typeof reason !== 'string' && !(ArrayBuffer.isView(reason) && reason.BYTES_PER_ELEMENT === 1)) {
    throw new TypeError('A close reason must be a string or a Uint8Array');
  }
  const length = byteLength(reason);
  if (code === CloseCode.NoStatus && length === 0) return Buffer.alloc(0);
  if (!isWireCloseCode(code)) throw new RangeError(`Close code ${code} may not be sent`);
  if (length > MAX_CLOSE_REASON)
    throw new RangeError(`A close reason may have ${MAX_CLOSE_REASON} bytes, not ${length}`);
  const payload = Buffer.alloc(2 + length);
  payload.writeUInt16BE(code);
  payload.set(typeof reason === 'string' ? Buffer.from(reason) : reason, 2);
  return payload;
}

export function checkClosePayloadLength(length: number): void {
  if (length === 1)
    throw new ProtocolError('ERR_CONTROL_LENGTH', 'A close frame holds half a close code', { value: 1 });
}

/**
 * Reads the body of a close frame. Throws a ProtocolError for a bad length or code, and by default for a reason that is
 * not UTF-8.
 */
export function decodeClosePayload(payload: Buffer, { validateUtf8 = true } = {}): CloseFrame {
  if (payload.length === 0) return { code: CloseCode.NoStatus, reason: payload };
  checkClosePayloadLength(payload.length);
  const code = payload.readUInt16BE(0);
  if (!isWireCloseCode(code)) {
    throw new ProtocolError('ERR_INVALID_CLOSE_CODE', `Close code ${code} may not be sent`, { value: code });
  }
  const reason = payload.subarray(2);
  if (validateUtf8) checkUtf8(reason);
  return { code, reason };
}
