// Sends the opening request as an extended CONNECT on an HTTP/2 session (RFC 8441 §4, §5).

import { errorMonitor } from 'node:events';
import type { ClientHttp2Session } from 'node:http2';
import { HTTP2_CANCEL } from '../conn/socket/stream-events';
import { lowerCaseNames } from '../handshake/headers';
import { abortable, onAbort } from '../support/abort';
import type { Attempt, DialRequest } from './dial-options';
import { DialError, describe } from './errors';
import { type Answer, noResponse } from './exchange';
import { nameOf } from './target';

/** Dials that start together on a new session share one wait. */
const waits = new WeakMap<ClientHttp2Session, Promise<Error | undefined>>();

export async function exchangeHttp2(
  attempt: Attempt,
  request: DialRequest,
  session: ClientHttp2Session,
): Promise<Answer> {
  const { target, signal, observer } = attempt;
  await checkSession(session, attempt);
  signal.throwIfAborted();
  const { host = target.url.host, ...headers } = lowerCaseNames(request.headers);
  const stream = session.request({
    ':method': 'CONNECT',
    ':protocol': 'websocket',
    ':scheme': target.isSecure ? 'https' : 'http',
    ':authority': String(host),
    ':path': target.resource,
    ...headers,
  });
  observer.onPhase?.('handshake', stream);
  return new Promise<Answer>((resolve, reject) => {
    const stopListening = onAbort(signal, (reason) => {
      reject(reason);
      stream.close(HTTP2_CANCEL);
    });
    const fail = (cause: unknown): void => {
      stopListening();
      reject(noResponse(target, cause ?? new Error('the stream was reset')));
    };
    stream.on('error', fail).on('close', fail);
    stream.once('response', (headers) => {
      stopListening();
      stream.off('close', fail);
      resolve({ statusCode: Number(headers[':status']), headers, stream, head: undefined });
    });
  });
}

/** §3: a client may ask only if the server's SETTINGS allow it. Those have arrived once ours are acknowledged. */
async function checkSession(session: ClientHttp2Session, { target, signal }: Attempt): Promise<void> {
  const isOver = (): boolean => session.closed || session.destroyed;
  const isNew = !isOver() && (session.connecting || session.pendingSettingsAck);
  const cause = isNew ? await abortable(acknowledgement(session), signal) : undefined;
  const name = nameOf(target);
  if (cause) throw new DialError('ERR_CONNECT', `The HTTP/2 session for ${name} failed: ${describe(cause)}`, { cause });
  if (isOver()) throw new DialError('ERR_CONNECT', `The HTTP/2 session for ${name} is closed`);
  if (target.isSecure && !session.encrypted) {
    throw new DialError('ERR_TLS', `A wss: URL needs TLS, but the HTTP/2 session for ${name} has none`);
  }
  if (!session.remoteSettings.enableConnectProtocol) {
    throw new DialError('ERR_CONNECT', `${name} does not offer WebSockets over HTTP/2`);
  }
}

/** Resolves once the client's SETTINGS are acknowledged or the session is over, with its error if it had one. */
function acknowledgement(session: ClientHttp2Session): Promise<Error | undefined> {
  const wait =
    waits.get(session) ??
    new Promise<Error | undefined>((resolve) => {
      const finish = (error?: unknown): void => {
        session.off('localSettings', finish).off('close', finish).off(errorMonitor, finish);
        waits.delete(session);
        resolve(error instanceof Error ? error : undefined);
      };
      // The session is the caller's, so its error is watched and not handled.
      session.on('localSettings', finish).on('close', finish).on(errorMonitor, finish);
    });
  waits.set(session, wait);
  return wait;
}
