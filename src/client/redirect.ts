import { headerOf } from '../handshake/headers';
import type { ResponseHead } from '../handshake/response';
import type { Attempt } from './dial-options';
import { DialError, describe } from './errors';
import type { Answer } from './exchange';
import { credentialsOf, parseTarget, type Target } from './target';

export const DEFAULT_MAX_REDIRECTS = 10;

/** Headers that are meant for one server only. */
export const PRIVATE_HEADERS: readonly string[] = ['authorization', 'cookie', 'host'];

/** RFC 9110 §15.4 */
export function redirectLocation({ statusCode = 0, headers }: ResponseHead): string | undefined {
  return statusCode >= 300 && statusCode < 400 ? headerOf(headers, 'location') || undefined : undefined;
}

export function isSameHost(one: Target, other: Target): boolean {
  return one.socketPath === other.socketPath && (one.socketPath !== undefined || one.url.host === other.url.host);
}

export function isDowngrade(from: Target, to: Target): boolean {
  return from.isSecure && !to.isSecure;
}

export function withoutHeaders<T>(headers: Readonly<Record<string, T>>, names: readonly string[]): Record<string, T> {
  return Object.fromEntries(Object.entries(headers).filter(([name]) => !names.includes(name.toLowerCase())));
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
  if (isSameHost(from, target)) {
    const { username, password } = from.url;
    if (!credentialsOf(target.url)) Object.assign(target.url, { username, password });
    return { ...attempt, target };
  }
  if (target.socketPath !== undefined) throw redirectError('it leads to a local socket', answer);
  const headers = withoutHeaders(options.headers ?? {}, PRIVATE_HEADERS);
  const tls = { ...options.tls, servername: undefined };
  return { ...attempt, target, options: { ...options, headers, tls, sign: undefined } };
}

export function redirectError(why: string, { statusCode: status, headers }: Answer): DialError {
  return new DialError('ERR_REDIRECT', `A redirect was not followed: ${why}`, { status, headers, body: '' });
}
