// One HTTP/1.1 request on a given stream. This does not use `http.request`, because proxy agents and mocking libraries
// patch that to pick a socket of their own, which would send credentials to the wrong host and without TLS.
import type { Duplex } from 'node:stream';
import { headerLines } from '../../handshake/headers';
import { ignore, onAbort } from '../../support/abort';
import { HeadParser, type ParsedHead, type ParserOptions } from './head-parser';

/** The head of a request as bytes. The headers must have been checked for line breaks. */
export function requestHead(method: string, target: string, headers: Record<string, string | string[]>): Buffer {
  if (/[^\x21-\xff]/.test(target)) throw new TypeError('The target of a request holds a space or a control character');
  // RFC 6265 §5.4: all cookies go in one header.
  const fields = Object.entries(headers).map(([name, value]) => [
    name,
    name.toLowerCase() === 'cookie' ? [value].flat().join('; ') : value,
  ]);
  const lines = [`${method} ${target} HTTP/1.1`, ...headerLines(Object.fromEntries(fields))];
  return Buffer.from(`${lines.join('\r\n')}\r\n\r\n`, 'latin1');
}

/** Writes `request`, and reads up to the end of the response's head. It leaves the stream paused. */
export function roundTrip(
  stream: Duplex,
  request: Buffer,
  options: ParserOptions,
  signal: AbortSignal,
): Promise<ParsedHead> {
  return new Promise((resolve, reject) => {
    // This one stays, so that an error cannot go unheard before the next step listens.
    stream.on('error', ignore);
    signal.throwIfAborted();
    const parser = new HeadParser(options);
    const stop = (): void => {
      stopListening();
      stream.pause().off('data', onData).off('error', fail).off('end', onEnd).off('close', onEnd);
    };
    const fail = (error: unknown): void => {
      stop();
      reject(error);
    };
    const onEnd = (): void => fail(Object.assign(new Error('socket hang up'), { code: 'ECONNRESET' }));
    const onData = (chunk: Uint8Array): void => {
      try {
        if (!ArrayBuffer.isView(chunk)) throw new TypeError('the stream has an encoding or gives objects, not bytes');
        const head = parser.read(Buffer.from(chunk.buffer, chunk.byteOffset, chunk.length));
        if (!head) return;
        stop();
        resolve(head);
      } catch (error) {
        fail(error);
      }
    };
    const stopListening = onAbort(signal, fail);
    stream.on('data', onData).on('error', fail).on('end', onEnd).on('close', onEnd).resume();
    if (stream.readableEnded || stream.destroyed) onEnd();
    else stream.write(request);
  });
}
