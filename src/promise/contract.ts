// What the promise API does alike in Node and in a browser. Nothing here may import from Node.
import { type CloseInfo, TimeoutError } from '../conn/errors';
import { CloseCode, isWireCloseCode } from '../frame/close-code';
import { ProtocolError } from '../frame/protocol-error';

export const DEFAULT_DIAL_TIMEOUT = 30_000;
export const DEFAULT_MAX_BUFFERED_AMOUNT = 64 * 1024 * 1024;
/** The 125 bytes of a control frame, less two for the code (RFC 6455 §5.5). */
const MAX_REASON_BYTES = 123;

/** What `close(code, reason)` sends. 1005 stands for no code, and any other that may not be sent becomes 1011. */
export function closeArguments(code: number, reason: string): { code: number; reason: string } {
  if (typeof code !== 'number') throw new TypeError('A close code must be a number');
  if (typeof reason !== 'string') throw new TypeError('A close reason must be a string');
  if (code === CloseCode.NoStatus) return { code, reason: '' };
  return { code: isWireCloseCode(code) ? code : CloseCode.InternalError, reason: fitReason(reason) };
}

/** Cuts a reason to what a close frame can hold, between two characters. */
function fitReason(reason: string): string {
  return reason.slice(0, new TextEncoder().encodeInto(reason, new Uint8Array(MAX_REASON_BYTES)).read);
}

/** Whether a loop over messages ends quietly. After a close from this end, any answer of the peer's will do. */
export function isNormalEnd({ code, clean }: CloseInfo, closedBy: 'local' | 'remote'): boolean {
  if (closedBy === 'local') return clean;
  return code === CloseCode.Normal || code === CloseCode.GoingAway || code === CloseCode.NoStatus;
}

export function toJson(value: unknown): string {
  const text = JSON.stringify(value);
  if (text === undefined) throw new TypeError(`A value of type ${typeof value} has no JSON form`);
  return text;
}

let strictUtf8: InstanceType<typeof TextDecoder> | undefined;

/** Throws a ProtocolError for a message that is not JSON, or whose bytes are not UTF-8. */
export function parseJson(message: string | Uint8Array): unknown {
  try {
    if (typeof message === 'string') return JSON.parse(message);
    strictUtf8 ??= new TextDecoder('utf-8', { fatal: true });
    return JSON.parse(strictUtf8.decode(message));
  } catch (cause) {
    throw new ProtocolError('ERR_INVALID_JSON', 'A message is not valid JSON', { cause });
  }
}

export function dialTimedOut(host: string, timeout: number): TimeoutError {
  return new TimeoutError('ERR_DIAL_TIMEOUT', `No connection to ${host} within ${timeout} ms`);
}

export function readTimedOut(readTimeout: number): TimeoutError {
  return new TimeoutError('ERR_READ_TIMEOUT', `Nothing arrived within readTimeout (${readTimeout} ms)`);
}
