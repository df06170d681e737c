// A page may send only 1000 and 3000 to 4999, with a reason of up to 123 bytes (WHATWG WebSockets, `close()`).
import { CloseCode, isWireCloseCode } from '../frame/close-code';

const MAX_REASON = 123;
/** Moves the protocol's codes into the range for private use (RFC 6455 §7.4.2), so that 1008 becomes 4008. */
const TO_PRIVATE_USE = 3000;

export function allowedCode(code: number): number {
  if (code === CloseCode.Normal || code === CloseCode.NoStatus) return code;
  const sendable = isWireCloseCode(code) ? code : CloseCode.InternalError;
  return sendable < 3000 ? sendable + TO_PRIVATE_USE : sendable;
}

/** Cuts between two characters. */
export function fitReason(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON)).read);
}
