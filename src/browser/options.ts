import { DEFAULT_DIAL_TIMEOUT, DEFAULT_MAX_BUFFERED_AMOUNT } from '../promise/contract';
import { checkOptionNames } from '../support/option-names';
import { delayOption, limitOption } from '../support/options';

const DEFAULT_MAX_UNREAD_AMOUNT = 64 * 1024 * 1024;

export interface DialOptions {
  /** Subprotocols to offer, the most wanted first. Default: none. */
  protocols?: string | readonly string[] | undefined;
  /** Milliseconds for the dial, or 0 for no limit. Default 30,000. */
  timeout?: number | undefined;
  /** Aborts the dial. It has no effect on the connection once that is open. Default: none. */
  signal?: AbortSignal | undefined;
  /** Bytes that may wait for a slow peer before the connection fails, or 0 for no limit. Default 64 MiB. */
  maxBufferedAmount?: number | undefined;
  /** Bytes that may wait to be read before the connection fails, or 0 for no limit. Default 64 MiB. */
  maxUnreadAmount?: number | undefined;
  /** Milliseconds that a read may wait before it rejects. The connection stays open. Default: no limit. */
  readTimeout?: number | undefined;
  /** Milliseconds that a close waits for the peer, or 0 for not at all. Default 30,000. */
  closeTimeout?: number | undefined;
}

export type Settings = Readonly<Record<Exclude<keyof DialOptions, 'protocols' | 'signal'>, number>>;

/** Options of Node's `dial` that would leave a connection unauthenticated or misrouted if they were ignored. */
const IMPOSSIBLE = ['headers', 'origin', 'tls', 'sign', 'socket', 'session', 'resolve', 'proxy'];

const OPTIONS = [
  'protocols',
  'timeout',
  'signal',
  'maxBufferedAmount',
  'maxUnreadAmount',
  'readTimeout',
  'closeTimeout',
];

export function settingsOf(options: DialOptions): Settings {
  const impossible = IMPOSSIBLE.find((name) => (options as Record<string, unknown>)[name] !== undefined);
  if (impossible) throw new TypeError(`A browser's WebSocket cannot be given the option ${impossible}`);
  checkOptionNames('dial()', options, OPTIONS);
  return {
    timeout: limitOption('timeout', options.timeout, DEFAULT_DIAL_TIMEOUT),
    maxBufferedAmount: limitOption('maxBufferedAmount', options.maxBufferedAmount, DEFAULT_MAX_BUFFERED_AMOUNT),
    maxUnreadAmount: limitOption('maxUnreadAmount', options.maxUnreadAmount, DEFAULT_MAX_UNREAD_AMOUNT),
    readTimeout: limitOption('readTimeout', options.readTimeout, Infinity),
    closeTimeout: delayOption('closeTimeout', options.closeTimeout, 30_000),
  };
}
