// Answers an opening request, on an HTTP/1.1 socket or an HTTP/2 stream. No string can add a header line.
import { type IncomingMessage, STATUS_CODES } from 'node:http';
import type { ServerHttp2Stream } from 'node:http2';
import type { Duplex } from 'node:stream';
import { refusalChannel } from '../conn/diagnostics';
import { isHttp2Stream } from '../conn/socket/stream-events';
import { checkHeaderLine, type HeadersToSend, headerLines, LINE_BREAK } from '../handshake/headers';
import { printable } from '../support/printable';

export const SWITCHING_PROTOCOLS = 'HTTP/1.1 101 Switching Protocols';
export const PLAIN_TEXT = 'text/plain; charset=utf-8';
/** RFC 9113 §8.2.2 */
export const NOT_IN_HTTP2 = ['connection', 'upgrade', 'keep-alive', 'transfer-encoding', 'proxy-connection'];

/** node:http leaves an upgraded socket with no 'error' listener, so that a reset would crash the process. */
export function destroyOnError(this: Duplex): void {
  this.destroy();
}

export function isGone(stream: Duplex): boolean {
  return !stream.readable || !stream.writable || (isHttp2Stream(stream) && stream.closed);
}

/** Throws, before anything is written, for a line that is not one valid header. */
function writeHead(stream: Duplex, status: number, lines: readonly string[]): void {
  if (!isHttp2Stream(stream)) {
    if (LINE_BREAK.test(lines[0])) throw new TypeError('The status line holds a line break or a NUL');
    for (let index = 1; index < lines.length; index++) checkHeaderLine(String(lines[index]));
    stream.write(`${lines.join('\r\n')}\r\n\r\n`);
    return;
  }
  const headers: Record<string, string[]> = Object.create(null);
  for (const line of lines.slice(1).map(String)) {
    const name = checkHeaderLine(line).toLowerCase();
    // node:http2 keeps only the low byte of a character, which could make it a NUL or a line break.
    const bytes = Buffer.from(line.slice(name.length + 1).trim()).toString('latin1');
    if (!NOT_IN_HTTP2.includes(name)) headers[name] = [...(headers[name] ?? []), bytes];
  }
  (stream as ServerHttp2Stream).respond({ ...headers, ':status': status });
}

/** `lines` starts with the status line of HTTP/1.1. Over HTTP/2 the status is 200 (RFC 8441 §5). */
export function accept(stream: Duplex, lines: readonly string[]): void {
  writeHead(stream, 200, lines);
}

export interface Rejection {
  /** The HTTP status. */
  status: number;
  /** Headers to add to the response. Default: none. */
  headers?: HeadersToSend | undefined;
  /** The body of the response. Default: the name of the status. */
  body?: string | Uint8Array | undefined;
}

/** Sends an HTTP error and closes. If `rejection` is not valid, it sends 500 instead and returns the fault. */
export function refuse(stream: Duplex, rejection: Rejection, contentType = PLAIN_TEXT): Error | undefined {
  if (!stream.writable || (isHttp2Stream(stream) && (stream.closed || (stream as ServerHttp2Stream).headersSent))) {
    stream.destroy();
    return undefined;
  }
  const { status, headers = {} } = rejection;
  const body = rejection.body ?? STATUS_CODES[status] ?? '';
  try {
    if (!/^[1-9]\d\d$/.test(String(status))) throw new RangeError('The status of a refusal must have three digits');
    const all: Record<string, HeadersToSend[string]> = {
      Connection: 'close',
      'Content-Type': contentType,
      'Content-Length': Buffer.byteLength(body),
    };
    for (const [name, value] of Object.entries(headers)) {
      all[Object.keys(all).find((known) => known.toLowerCase() === name.toLowerCase()) ?? name] = value;
    }
    writeHead(stream, status, [`HTTP/1.1 ${status} ${STATUS_CODES[status] ?? ''}`, ...headerLines(all)]);
  } catch (error) {
    refuse(stream, { status: 500, body: (error as Error).message });
    return error as Error;
  }
  stream.end(body);
  // An HTTP/2 stream is closed in order, behind the body. Its session goes on.
  if (isHttp2Stream(stream)) stream.resume().close();
  else stream.once('finish', () => stream.destroy());
  return undefined;
}

/**
 * Tells the diagnostics channel of a refusal that has been sent, and returns what it told. `fault` is what `refuse`
 * returned. The reason is the body if that is text, and otherwise `otherReason`.
 */
export function publishRefusal(
  request: IncomingMessage,
  rejection: Rejection,
  fault: Error | undefined,
  otherReason: string,
): { status: number; reason: string } {
  const { status, body } = fault ? { status: 500, body: fault.message } : rejection;
  const refusal = { status, reason: printable((typeof body === 'string' && body) || otherReason) };
  if (refusalChannel.hasSubscribers) refusalChannel.publish({ request, ...refusal });
  return refusal;
}
