import { headerOf } from '../handshake/headers';
import type { ResponseHead } from '../handshake/response';
import type { Target } from './target';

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
