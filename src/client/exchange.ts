// Sends the opening request over HTTP/1.1, and waits for the head of the response.
import http, { type IncomingHttpHeaders } from 'node:http';
import type { Duplex, Readable } from 'node:stream';
import { onAbort } from '../support/abort';
import type { Attempt, DialRequest } from './dial-options';
import { DialError, describe, describeStatus } from './errors';
import { nameOf, type Target } from './target';
import { connect } from './transport/connect';

export interface Answer {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  readonly stream: Duplex;
  /** What came after the head of a response that switches protocols. */
  readonly head: Buffer | undefined;
  readonly body: Readable;
}

const BODY_KEPT = 8192;
const BODY_WAIT = 1000;

export function noResponse(target: Target, cause: unknown): DialError {
  return new DialError('ERR_NO_RESPONSE', `${nameOf(target)} gave no HTTP response: ${describe(cause)}`, { cause });
}

export async function exchange(attempt: Attempt, { headers }: DialRequest): Promise<Answer> {
  const { target, signal, observer } = attempt;
  const stream = await connect(attempt);
  observer.onPhase?.('handshake', stream);
  let stopListening: (() => void) | undefined;
  try {
    return await new Promise<Answer>((resolve, reject) => {
      signal.throwIfAborted();
      stopListening = onAbort(signal, reject);
      const request = http.request({ path: target.resource, headers, setHost: false, createConnection: () => stream });
      const answer = (response: http.IncomingMessage, _stream?: Duplex, head?: Buffer): void => {
        resolve({ statusCode: response.statusCode ?? 0, headers: response.headers, stream, head, body: response });
      };
      // A caller's stream may come paused.
      request.on('socket', () => stream.resume());
      request.on('upgrade', answer).on('response', answer);
      request.on('error', (cause) => reject(noResponse(target, cause))).end();
    });
  } catch (error) {
    stream.destroy();
    throw error;
  } finally {
    stopListening?.();
  }
}

export async function refusalError(
  { statusCode: status, headers, body }: Answer,
  signal: AbortSignal,
): Promise<DialError> {
  const message = `The server refused the connection with ${describeStatus(status)}`;
  return new DialError('ERR_UNEXPECTED_STATUS', message, { status, headers, body: await startOfBody(body, signal) });
}

/** As much of a refusal's body as comes promptly, up to a few kilobytes. */
function startOfBody(body: Readable, signal: AbortSignal): Promise<string> {
  return new Promise((resolve) => {
    const chunks: Buffer[] = [];
    let size = 0;
    const finish = (): void => {
      clearTimeout(timer);
      stopListening();
      resolve(Buffer.concat(chunks).toString('utf8', 0, BODY_KEPT));
    };
    const timer = setTimeout(finish, body.destroyed || signal.aborted ? 0 : BODY_WAIT);
    const stopListening = onAbort(signal, finish);
    const take = (): void => {
      for (let chunk = body.read(); chunk !== null && size < BODY_KEPT; chunk = body.read()) {
        chunks.push(chunk);
        size += chunk.length;
      }
      if (size >= BODY_KEPT) finish();
    };
    body.on('readable', take).on('end', finish).on('error', finish).on('close', finish);
    take();
  });
}
