// One message from many chunks, a fragment each (RFC 6455 §5.4).
import { Stream } from 'node:stream';
import { ConnectionClosedError } from '../../conn/errors';
import { COMPRESS } from '../../conn/write/writer';
import { EMPTY } from '../../frame/bytes';
import { CloseCode } from '../../frame/close-code';
import { encodeClosePayload } from '../../frame/close-payload';
import { BINARY, FIN, TEXT } from '../../frame/header';
import { BETWEEN_CHARACTERS, checkUtf8Part, invalidUtf8 } from '../../frame/utf8';
import { type AbortOptions, abortable, handled, ignore, onAbort } from '../../support/abort';
import { type Sendable, toPayload } from '../../support/payload';
import { hastenCollection } from '../garbage';
import type { Session } from '../session';

export type Chunks = Iterable<Sendable> | AsyncIterable<Sendable>;

export interface SendStreamOptions extends AbortOptions {
  /** By default the message is text if its first chunk is a string. */
  binary?: boolean | undefined;
}

/** Turns chunks into bytes, and keeps a text message valid wherever they are cut. */
class ChunkEncoder {
  isBinary: boolean | undefined;
  #highSurrogate = '';
  #utf8 = BETWEEN_CHARACTERS;

  constructor(isBinary: boolean | undefined) {
    this.isBinary = isBinary;
  }

  get flags(): number {
    return COMPRESS | (this.isBinary === false ? TEXT : BINARY);
  }

  encode(chunk: Sendable): Uint8Array {
    const data = toPayload(chunk);
    this.isBinary ??= typeof data !== 'string';
    const text = this.#highSurrogate + (typeof data === 'string' ? data : '');
    this.#highSurrogate = typeof data === 'string' && /[\ud800-\udbff]/.test(text.slice(-1)) ? text.slice(-1) : '';
    const encoded = Buffer.from(text.slice(0, text.length - this.#highSurrogate.length));
    const bytes = typeof data === 'string' ? encoded : encoded.length > 0 ? Buffer.concat([encoded, data]) : data;
    if (!this.isBinary) this.#utf8 = checkUtf8Part(this.#utf8, bytes, 0, bytes.length);
    return bytes;
  }

  end(): Uint8Array {
    const rest = this.#highSurrogate ? this.encode(EMPTY) : EMPTY;
    if (this.#utf8 !== BETWEEN_CHARACTERS) throw invalidUtf8();
    return rest;
  }
}

function iterate(chunks: Chunks): Iterator<Sendable> | AsyncIterator<Sendable> {
  if (typeof chunks === 'object' && chunks !== null && !ArrayBuffer.isView(chunks)) {
    if (Symbol.asyncIterator in chunks) return chunks[Symbol.asyncIterator]();
    if (Symbol.iterator in chunks) return chunks[Symbol.iterator]();
  }
  throw new TypeError('sendStream() takes a stream or an iterable of chunks; use send() for one string or Buffer');
}

export function sendStream(session: Session, chunks: Chunks, options: SendStreamOptions): Promise<void> {
  const { endpoint, sending } = session;
  const iterator = iterate(chunks);
  const encoder = new ChunkEncoder(options.binary ?? (chunks as { isBinary?: boolean }).isBinary);

  async function pump(): Promise<void> {
    const stop = new AbortController();
    // The close stops it too, so that a stalled source cannot keep the caller waiting.
    const listeners = [options.signal, session.closedSignal].map((signal) =>
      onAbort(signal, (reason) => stop.abort(reason)),
    );
    const { signal } = stop;
    endpoint.queue.isReserved = true;
    try {
      for (;;) {
        const { done, value } = await abortable(iterator.next(), signal);
        const bytes = done ? encoder.end() : encoder.encode(value);
        hastenCollection(bytes.length);
        if (done || bytes.length > 0) await sending.fragment(encoder.flags | (done ? FIN : 0), bytes, signal);
        if (done) return;
      }
    } catch (error) {
      // Half a message cannot be taken back, and must not pass for a whole one.
      if (endpoint.writer.inMessage) session.close(encodeClosePayload(CloseCode.InternalError));
      throw error;
    } finally {
      for (const stopListening of listeners) stopListening();
      endpoint.queue.isReserved = false;
      endpoint.advanceQueue();
    }
  }

  // A stream may fail while it waits in the queue. That must not be an uncaught error, as its iterator reports it
  // later.
  if (chunks instanceof Stream) chunks.on('error', ignore);
  const sent: Promise<void> = sending.enqueue(0, pump, options.signal).catch((error) => {
    handled((async () => iterator.return?.())());
    // Ending a Node stream's iterator does not destroy the stream before the first read, or while a read waits.
    (chunks as { destroy?(): void }).destroy?.();
    // A source that fails is the program's own fault, and must not pass in silence.
    if (error instanceof ConnectionClosedError || options.signal?.aborted) handled(sent);
    throw error;
  });
  return sent;
}
