import { CloseCode } from '../frame/close-code';

/** Moves the protocol's codes into the range for private use (RFC 6455 §7.4.2), so that 1008 becomes 4008. */
const TO_PRIVATE_USE = 3000;

/** A page may send only 1000 and 3000 to 4999 (WHATWG WebSockets, `close()`). */
export function allowedCode(code: number): number {
  return code === CloseCode.Normal || code === CloseCode.NoStatus || code >= 3000 ? code : code + TO_PRIVATE_USE;
}
