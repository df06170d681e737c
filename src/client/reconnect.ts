import { TimeoutError } from '../conn/errors';
import type { HeadersToSend } from '../handshake/headers';
import { type Connection, kDispose } from '../promise/connection';
import { dial } from './dial';
import { checkDialOptions, type DialOptions } from './dial-options';
import { DialError } from './errors';
import { connections, type Fresh, fresh, RETRY_OPTIONS, type RetryOptions } from './retry';

export interface ReconnectOptions extends Omit<DialOptions, 'headers' | 'socket' | 'signal'>, RetryOptions {
  /** Headers to add, or a function that gives them for each attempt. Default: none. */
  headers?: Fresh<HeadersToSend> | undefined;
  /** Makes the stream for each attempt. Default: a new TCP connection. */
  socket?: Extract<DialOptions['socket'], (to: never) => unknown> | undefined;
}

/**
 * One connection after another, with growing delays between them. Each is closed when the loop moves on or ends.
 * Nothing is carried from one to the next.
 */
export function reconnect(url: Fresh<string | URL>, options: ReconnectOptions = {}): AsyncIterableIterator<Connection> {
  checkDialOptions('reconnect()', options, RETRY_OPTIONS);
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

/** The network or a server may behave differently next time, but a bad option, hook or handshake would fail again. */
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
  // The date is compared with the server's own Date header if there is one, since our clock may differ.
  const delay = parseDate(value) - (parseDate(headers?.date ?? '') || Date.now());
  return Math.max(delay || 0, 0);
}

/** RFC 9110 §5.6.7: each form begins with the day's name and is in GMT, which the oldest does not say. */
function parseDate(text: string): number {
  return /^[A-Z][a-z]{2}/.test(text) ? Date.parse(text.replace(/( GMT)?$/, ' GMT')) : Number.NaN;
}
