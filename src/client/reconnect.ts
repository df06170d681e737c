import { TimeoutError } from '../conn/errors';
import type { HeadersToSend } from '../handshake/headers';
import { type Connection, kDispose } from '../promise/connection';
import { dial } from './dial';
import type { DialOptions } from './dial-options';
import { DialError } from './errors';
import { connections, type Fresh, fresh, type RetryOptions } from './retry';

export interface ReconnectOptions extends Omit<DialOptions, 'headers' | 'socket' | 'signal'>, RetryOptions {
  /** A function is called for each attempt. */
  headers?: Fresh<HeadersToSend> | undefined;
  /** Makes a stream for each attempt, to use in place of a TCP connection. */
  socket?: Extract<DialOptions['socket'], (to: never) => unknown> | undefined;
}

/**
 * One connection after another, with growing delays between them. Each is closed when the loop moves on or ends.
 * Nothing is carried from one to the next.
 */
export function reconnect(url: Fresh<string | URL>, options: ReconnectOptions = {}): AsyncIterableIterator<Connection> {
  if (typeof options.socket === 'object') {
    throw new TypeError('A stream can be used only once, so reconnect() needs socket to be a function');
  }
  return connections<Connection>(
    {
      dial: async (signal) =>
        dial(await fresh(url, signal), { ...options, headers: await fresh(options.headers, signal), signal }),
      dispose: (connection, code) => connection[kDispose](code),
      // A session that has ended will never open another stream.
      isRetryable: (error) => isRetryable(error) && !options.session?.closed && !options.session?.destroyed,
      askedDelay,
    },
    options,
  );
}

/** What the network or a server may do differently next time. A bad option, hook or handshake would only repeat. */
function isRetryable(error: unknown): boolean {
  if (error instanceof TimeoutError) return true;
  return error instanceof DialError && error.status !== 401 && error.status !== 403 && error.status !== 407;
}

/** RFC 9110 §10.2.3: Retry-After is a number of seconds, or a date. */
function askedDelay(error: unknown): number {
  const headers = error instanceof DialError ? error.headers : undefined;
  const value = headers?.['retry-after'];
  if (value === undefined) return 0;
  if (/^\d+$/.test(value)) return Number(value) * 1000;
  // Against the server's own clock where it tells the time, since ours may differ.
  const delay = parseDate(value) - (parseDate(headers?.date ?? '') || Date.now());
  return Math.max(delay || 0, 0);
}

/** RFC 9110 §5.6.7: each form begins with the day's name and is in GMT, which the oldest does not say. */
function parseDate(text: string): number {
  return /^[A-Z][a-z]{2}/.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : Number.NaN;
}
