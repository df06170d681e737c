import { withoutEmptyElements } from '../handshake/headers';
import { createKey } from '../handshake/key';
import { checkResponse, isAcceptance } from '../handshake/response';
import { subprotocolList } from '../handshake/subprotocols';
import { Connection } from '../promise/connection';
import { DEFAULT_DIAL_TIMEOUT, dialTimedOut } from '../promise/contract';
import { connectionSettings } from '../promise/settings';
import { ignore } from '../support/abort';
import { limitOption } from '../support/options';
import { startDeadline } from '../support/time/deadline';
import { type Attempt, checkDialOptions, type DialObserver, type DialOptions } from './dial-options';
import { DialError } from './errors';
import { exchange, refusalError } from './exchange';
import { DEFAULT_MAX_REDIRECTS, redirectError, redirected, redirectLocation } from './redirect';
import { offerOf, signedRequest } from './request';
import { nameOf, parseTarget } from './target';

/** Opens a WebSocket. Rejects with a DialError, a HandshakeError, a TimeoutError, or the signal's reason. */
export function dial(url: string | URL, options: DialOptions = {}): Promise<Connection> {
  return dialObserved(url, options, {});
}

/** @internal */
export async function dialObserved(
  url: string | URL,
  options: DialOptions,
  observer: DialObserver,
): Promise<Connection> {
  // A given stream belongs to the dial from now on. If it fails before it is used, the error is read from it later.
  const given = typeof options.socket === 'object' ? options.socket?.on('error', ignore) : undefined;
  try {
    checkDialOptions('dial()', options);
    limitOption('maxHeaderSize', options.maxHeaderSize, 0);
    const target = parseTarget(url);
    if ([options.socket, options.session, options.proxy].filter(Boolean).length > 1) {
      throw new TypeError('socket, session and proxy each say how to reach the server, so give only one of them');
    }
    return await withDeadline(options, nameOf(target), (signal) => open({ target, options, signal, observer }));
  } catch (error) {
    given?.destroy();
    throw error;
  }
}

/** Runs `work` with one signal that stands for both the caller's and the timeout. */
async function withDeadline<T>(
  options: DialOptions,
  name: string,
  work: (signal: AbortSignal) => Promise<T>,
): Promise<T> {
  const timeout = limitOption('timeout', options.timeout, DEFAULT_DIAL_TIMEOUT);
  options.signal?.throwIfAborted();
  const deadline = startDeadline(options.signal, timeout, () => dialTimedOut(name, timeout));
  try {
    return await work(deadline.signal);
  } catch (error) {
    // A refusal whose body was cut short tells more than the abort does.
    const isRefusal = error instanceof DialError && error.status !== undefined;
    throw deadline.signal.aborted && !isRefusal ? deadline.signal.reason : error;
  } finally {
    deadline.stop();
  }
}

async function open(first: Attempt): Promise<Connection> {
  const { options, signal, observer } = first;
  const { followRedirects = true, maxRedirects = DEFAULT_MAX_REDIRECTS, socket, session } = options;
  if (!(maxRedirects >= 0)) throw new RangeError(`maxRedirects must be 0 or more, not ${maxRedirects}`);
  const settings = connectionSettings(options, false);
  const protocols = subprotocolList(options.protocols);
  // A given stream or session leads to one place only.
  const mayRedirect = followRedirects && !session && (!socket || typeof socket === 'function');

  for (let attempt = first, redirects = 0; ; redirects++) {
    const draft = { key: session ? undefined : createKey(), protocols, deflate: settings.deflate };
    const request = await signedRequest(attempt, draft);
    const offer = offerOf(request, draft);
    attempt = { ...attempt, target: parseTarget(request.url) };
    observer.onRequest?.(request);
    const answer = await (session
      ? (await import('./exchange-http2.js')).exchangeHttp2(attempt, request, session)
      : exchange(attempt, request));
    const { statusCode, headers, stream, head } = answer;
    try {
      if (isAcceptance(statusCode, offer)) {
        const agreement = checkResponse({ statusCode, headers: withoutEmptyElements(headers) }, offer);
        observer.onAccept?.(statusCode);
        const url = attempt.target.url.href;
        return new Connection({ stream, head, agreement, settings, url, headers, context: undefined });
      }
      const location = mayRedirect ? redirectLocation(answer) : undefined;
      if (location === undefined) throw await refusalError(answer, signal);
      if (redirects >= maxRedirects) throw redirectError(`there are more than ${maxRedirects}`, answer);
      attempt = redirected(attempt, location, answer);
    } catch (error) {
      stream.destroy();
      throw error;
    }
    stream.destroy();
  }
}
