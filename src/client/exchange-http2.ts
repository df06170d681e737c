// Sends the opening request as an extended CONNECT on an HTTP/2 session (RFC 8441 §4, §5).
import type { ClientHttp2Session, ClientHttp2Stream } from 'node:http2';
import { abortable, onAbort } from '../conn/promise/waiting';
import type { Attempt } from './connect';
import type { DialRequest } from './dial-options';
import { DialError } from './errors';
import { type Answer, noResponse } from './exchange';
import { withoutHeaders } from './redirect';

/** RFC 9113 §7 */
const CANCEL = 0x8;

/** Dials that start together on a new session share one wait. */
const arrivals = new WeakMap<ClientHttp2Session, Promise<void>>();

export async function exchangeHttp2(
  attempt: Attempt,
  request: DialRequest,
  session: ClientHttp2Session,
): Promise<Answer> {
  const { target, signal, observer } = attempt;
  await serverSettings(session, attempt);
  if (!session.remoteSettings.enableConnectProtocol) {
    throw new DialError('ERR_CONNECT', `${target.url.host} does not offer WebSockets over HTTP/2`);
  }
  const host = Object.entries(request.headers).find(([name]) => name.toLowerCase() === 'host')?.[1];
  const stream: ClientHttp2Stream = session.request({
    ':method': 'CONNECT',
    ':protocol': 'websocket',
    ':scheme': target.isSecure ? 'https' : 'http',
    ':authority': String(host ?? target.url.host),
    ':path': target.resource,
    ...withoutHeaders(request.headers, ['host']),
  });
  observer.onPhase?.('handshake', stream);
  return new Promise<Answer>((resolve, reject) => {
    const stopListening = onAbort(signal, (reason) => {
      reject(reason);
      stream.close(CANCEL);
    });
    const fail = (cause: unknown): void => {
      stopListening();
      reject(noResponse(target.url.host, cause ?? new Error('the stream was reset')));
    };
    stream.on('error', fail).on('close', fail);
    stream.once('response', (headers) => {
      stopListening();
      stream.off('close', fail);
      resolve({ statusCode: Number(headers[':status']), headers, stream, head: undefined, body: stream });
    });
  });
}

/** §3: a client may ask only once the server's SETTINGS allow it. They come before it acknowledges the client's. */
async function serverSettings(session: ClientHttp2Session, { target, signal }: Attempt): Promise<void> {
  const isOver = (): boolean => session.closed || session.destroyed;
  if (!isOver() && (session.connecting || session.pendingSettingsAck)) {
    let known = arrivals.get(session);
    known ??= new Promise<void>((resolve) => {
      const finish = (): void => {
        session.off('localSettings', finish).off('close', finish);
        arrivals.delete(session);
        resolve();
      };
      session.on('localSettings', finish).on('close', finish);
    });
    arrivals.set(session, known);
    await abortable(known, signal);
  }
  if (isOver()) throw new DialError('ERR_CONNECT', `The HTTP/2 session for ${target.url.host} is closed`);
}
