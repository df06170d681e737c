import http from 'node:http';
import { TimeoutError } from '../conn/errors';
import { Connection } from '../conn/promise/connection';
import { connectionSettings } from '../conn/promise/settings';
import { abortable, onAbort } from '../conn/promise/waiting';
import { startTimer } from '../conn/settings';
import { limitOption } from '../frame/rules';
import { createKey } from '../handshake/key';
import { type ClientOffer, requestHeaders } from '../handshake/request';
import { checkResponse } from '../handshake/response';
import { subprotocolList } from '../handshake/subprotocols';
import type { Attempt } from './connect';
import type { DialObserver, DialOptions, DialRequest } from './dial-options';
import { DialError, describe } from './errors';
import { type Answer, exchange, startOfBody } from './exchange';
import {
  DEFAULT_MAX_REDIRECTS,
  isDowngrade,
  isSameHost,
  PRIVATE_HEADERS,
  redirectLocation,
  withoutHeaders,
} from './redirect';
import { basicAuthorization, credentialsOf, parseTarget, type Target } from './target';

const DEFAULT_TIMEOUT = 30_000;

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
  const target = parseTarget(url);
  const timeout = limitOption('timeout', options.timeout, DEFAULT_TIMEOUT);
  options.signal?.throwIfAborted();
  const deadline = new AbortController();
  const stopListening = onAbort(options.signal, (reason) => deadline.abort(reason));
  const timer = startTimer(timeout, () => {
    deadline.abort(
      new TimeoutError(
        'ERR_DIAL_TIMEOUT',
        `No connection to ${target.socketPath ?? target.url.host} within ${timeout} ms`,
      ),
    );
  });
  try {
    return await follow({ target, options, signal: deadline.signal, observer });
  } catch (error) {
    throw deadline.signal.aborted && !(error instanceof DialError && error.status) ? deadline.signal.reason : error;
  } finally {
    clearTimeout(timer);
    stopListening();
  }
}

async function follow(first: Attempt): Promise<Connection> {
  const { followRedirects = true, maxRedirects = DEFAULT_MAX_REDIRECTS, socket, session } = first.options;
  const settings = connectionSettings(first.options, false);
  const protocols = subprotocolList(first.options.protocols);
  // A given stream or session leads to one place only.
  const mayRedirect = followRedirects && !session && typeof socket !== 'object';

  for (let attempt = first, redirects = 0; ; redirects++) {
    const offer = { key: session ? undefined : createKey(), protocols, deflate: settings.deflate };
    const request = await signedRequest(attempt, offer);
    const signed = { ...attempt, target: parseTarget(request.url) };
    attempt.observer.onRequest?.(request);
    const answer = await (session
      ? (await import('./exchange-http2.js')).exchangeHttp2(signed, request, session)
      : exchange(signed, request));
    const { statusCode: status, headers, stream, head } = answer;
    try {
      if (status === (session ? 200 : 101)) {
        const agreement = checkResponse(answer, offer);
        return new Connection({
          stream,
          head,
          agreement,
          settings,
          url: signed.target.url.href,
          headers,
          context: undefined,
        });
      }
      const location = mayRedirect ? redirectLocation(answer) : undefined;
      if (location === undefined) {
        const refusal = { status, headers, body: await startOfBody(answer.body, attempt.signal) };
        const message = `The server refused the connection with ${status} ${http.STATUS_CODES[status] ?? ''}`;
        throw new DialError('ERR_UNEXPECTED_STATUS', message.trim(), refusal);
      }
      if (!(redirects < maxRedirects)) throw redirectError(`there are more than ${maxRedirects}`, answer);
      attempt = redirected(signed, location, answer);
    } catch (error) {
      stream.destroy();
      throw error;
    }
    stream.destroy();
  }
}

async function signedRequest({ target, options, signal }: Attempt, offer: ClientOffer): Promise<DialRequest> {
  const credentials = credentialsOf(target.url);
  const headers = mergeHeaders(
    { Host: target.url.host || 'localhost', Authorization: credentials && basicAuthorization(credentials) },
    options.headers,
    { ...requestHeaders(offer), Origin: options.origin },
  );
  const request: DialRequest = { method: options.session ? 'CONNECT' : 'GET', url: new URL(target.url), headers };
  const changes = await abortable(options.sign?.(request), signal);
  const url = new URL(changes?.url ?? request.url);
  const signed = mergeHeaders(changes?.headers ?? request.headers);
  // The Host follows a URL that the hook changed, unless somebody chose it.
  if (signed.Host === target.url.host) signed.Host = url.host;
  return { method: request.method, url, headers: signed };
}

/** A later header takes the place of an earlier one of that name, in any case. Throws for one that is not valid. */
function mergeHeaders(...sets: DialOptions['headers'][]): DialRequest['headers'] {
  const merged = new Map<string, [string, string | string[]]>();
  for (const [name, value] of sets.flatMap((set) => Object.entries(set ?? {}))) {
    if (value === undefined) continue;
    http.validateHeaderName(name);
    http.validateHeaderValue(name, String(value));
    merged.set(name.toLowerCase(), [name, Array.isArray(value) ? [...value] : String(value)]);
  }
  return Object.fromEntries(merged.values());
}

function redirected(attempt: Attempt, location: string, answer: Answer): Attempt {
  const { target: from, options } = attempt;
  let target: Target;
  try {
    target = parseTarget(location.replace(/#.*/s, ''), from.url);
  } catch (cause) {
    throw redirectError(describe(cause), answer);
  }
  if (isDowngrade(from, target)) throw redirectError('it leads from wss: to a URL without TLS', answer);
  if (isSameHost(from, target)) return { ...attempt, target };
  if (target.socketPath !== undefined) throw redirectError('it leads to a local socket', answer);
  const headers = withoutHeaders(options.headers ?? {}, PRIVATE_HEADERS);
  return {
    ...attempt,
    target,
    options: { ...options, headers, sign: undefined, tls: { ...options.tls, servername: undefined } },
  };
}

function redirectError(why: string, { statusCode: status, headers }: Answer): DialError {
  return new DialError('ERR_REDIRECT', `A redirect was not followed: ${why}`, { status, headers, body: '' });
}
