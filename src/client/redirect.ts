import { headerOf } from '../handshake/headers';
import type { ResponseHead } from '../handshake/response';
import type { Attempt } from './dial-options';
import { DialError, describe } from './errors';
import type { Answer } from './exchange';
import { credentialsOf, parseTarget, type Target } from './target';

export const DEFAULT_MAX_REDIRECTS = 10;

const CREDENTIAL_HEADERS = ['authorization', 'cookie'];

/** RFC 9110 §15.4 */
export function redirectLocation({ statusCode = 0, headers }: ResponseHead): string | undefined {
  return statusCode >= 300 && statusCode < 400 ? headerOf(headers, 'location') || undefined : undefined;
}

function isSameHost(one: Target, other: Target): boolean {
  return one.socketPath === other.socketPath && (one.socketPath !== undefined || one.url.host === other.url.host);
}

function isDowngrade(from: Target, to: Target): boolean {
  return from.isSecure && !to.isSecure;
}

/** Credentials go only to the host that they were given for, and never from wss: to ws: (RFC 9110 §15.4). */
export function keepsCredentials(from: Target, to: Target): boolean {
  return isSameHost(from, to) && !isDowngrade(from, to);
}

/** Those of the headers given for `from` that a request to `to` may carry. */
export function redirectedHeaders<T>(
  headers: Readonly<Record<string, T>>,
  from: Target,
  to: Target,
): Record<string, T> {
  const dropped = [
    ...(keepsCredentials(from, to) ? [] : CREDENTIAL_HEADERS),
    ...(isSameHost(from, to) ? [] : ['host']),
  ];
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !dropped.includes(name.toLowerCase())));
}

/** The attempt that a redirect leads to. What was meant for one host does not go to another. */
export function redirected(attempt: Attempt, location: string, answer: Answer): Attempt {
  const { target: from, options } = attempt;
  let target: Target;
  try {
    target = parseTarget(location.replace(/#.*/s, ''), from.url);
  } catch (cause) {
    throw redirectError(describe(cause), answer);
  }
  if (isDowngrade(from, target)) throw redirectError('it leads from wss: to a URL without TLS', answer);
  if (keepsCredentials(from, target)) {
    const { username, password } = from.url;
    if (!credentialsOf(target.url)) Object.assign(target.url, { username, password });
    return { ...attempt, target };
  }
  if (target.socketPath !== undefined) throw redirectError('it leads to a local socket', answer);
  const headers = redirectedHeaders(options.headers ?? {}, from, target);
  const tls = { ...options.tls, servername: undefined };
  return { ...attempt, target, options: { ...options, headers, tls, sign: undefined } };
}

export function redirectError(why: string, { statusCode: status, headers }: Answer): DialError {
  return new DialError('ERR_REDIRECT', `A redirect was not followed: ${why}`, { status, headers, body: '' });
}
