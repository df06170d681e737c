// Where the body of an HTTP/1.1 response ends, RFC 9112 §6.3.
import { headerOf } from '../../handshake/headers';
import type { ResponseHead } from '../../handshake/response';
import { hasToken } from '../../handshake/tokens';

export interface BodySoFar {
  readonly bytes: Buffer;
  readonly isComplete: boolean;
}

/** The body within `input`, which is all that has followed the head until now. */
export function bodyIn(input: Buffer, { statusCode, headers }: ResponseHead): BodySoFar {
  if (hasToken(headerOf(headers, 'transfer-encoding'), 'chunked')) return joinChunks(input);
  const declared = headerOf(headers, 'content-length') ?? '';
  const length = statusCode === 204 || statusCode === 304 ? 0 : /^\d+$/.test(declared) ? Number(declared) : Infinity;
  return { bytes: input.subarray(0, length), isComplete: input.length >= length };
}

/** §7.1. A chunk size that is not valid ends the body, as the last chunk does. */
function joinChunks(input: Buffer): BodySoFar {
  const chunks: Buffer[] = [];
  for (let at = 0; ; ) {
    const start = input.indexOf('\n', at) + 1;
    const size = start === 0 ? 0 : Number.parseInt(input.toString('latin1', at, start), 16);
    if (!(size > 0)) return { bytes: Buffer.concat(chunks), isComplete: start > 0 };
    chunks.push(input.subarray(start, start + size));
    at = Math.min(start + size + '\r\n'.length, input.length);
  }
}
