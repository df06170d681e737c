// Sends the opening request over HTTP/1.1, and reads the answer.
import type { IncomingHttpHeaders } from 'node:http';
import type { Duplex } from 'node:stream';
import { onAbort } from '../support/abort';
import type { Attempt, DialRequest } from './dial-options';
import { DialError, describe, describeStatus } from './errors';
import { bodyIn } from './http1/body';
import { requestHead, roundTrip } from './http1/round-trip';
import { nameOf, type Target } from './target';
import { connect } from './transport/connect';

export interface Answer {
  readonly statusCode: number;
  readonly headers: IncomingHttpHeaders;
  readonly stream: Duplex;
  /** The bytes that were read along with the head of the response. Undefined over HTTP/2. */
  readonly head: Buffer | undefined;
}

const BODY_KEPT = 8192;
/** The chunked coding can make a body several times longer on the wire. */
const BODY_READ = 8 * BODY_KEPT;
const BODY_WAIT = 1000;

export function noResponse(target: Target, cause: unknown): DialError {
  return new DialError('ERR_NO_RESPONSE', `${nameOf(target)} gave no HTTP response: ${describe(cause)}`, { cause });
}

export async function exchange(attempt: Attempt, request: DialRequest): Promise<Answer> {
  const { target, options, signal, observer } = attempt;
  const bytes = requestHead('GET', target.resource, request.headers);
  const stream = await connect(attempt);
  observer.onPhase?.('handshake', stream);
  try {
    const { statusCode, headers, rest } = await roundTrip(stream, bytes, options, signal);
    return { statusCode, headers, stream, head: rest };
  } catch (cause) {
    stream.destroy();
    throw signal.aborted ? signal.reason : noResponse(target, cause);
  }
}

export async function refusalError(answer: Answer, signal: AbortSignal): Promise<DialError> {
  const { statusCode: status, headers } = answer;
  const message = `The server refused the connection with ${describeStatus(status)}`;
  return new DialError('ERR_UNEXPECTED_STATUS', message, { status, headers, body: await startOfBody(answer, signal) });
}

/** As much of a refusal's body as comes promptly, up to a few kilobytes. */
function startOfBody(answer: Answer, signal: AbortSignal): Promise<string> {
  const { stream, head } = answer;
  return new Promise((resolve) => {
    let input = Buffer.alloc(0);
    let body: Buffer = input;
    const finish = (): void => {
      clearTimeout(timer);
      stopListening();
      stream.off('data', take);
      resolve(body.toString('utf8', 0, BODY_KEPT));
    };
    const take = (chunk: Uint8Array): void => {
      input = Buffer.concat([input, chunk]);
      const { bytes, isComplete } = head ? bodyIn(input, answer) : { bytes: input, isComplete: false };
      body = bytes;
      if (isComplete || body.length >= BODY_KEPT || input.length >= BODY_READ) finish();
    };
    const timer = setTimeout(finish, stream.destroyed || signal.aborted ? 0 : BODY_WAIT);
    const stopListening = onAbort(signal, finish);
    stream.on('data', take).on('end', finish).on('error', finish).on('close', finish).resume();
    if (head) take(head);
  });
}
