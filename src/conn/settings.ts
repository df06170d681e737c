import type { PerMessageDeflateOptions } from '../deflate/compression';
import { DEFAULT_MAX_PAYLOAD, fragmentRules } from '../frame/receive/rules';
import { delayOption, limitOption } from '../support/options';
import type { Heartbeat, WatchdogSettings } from './close/watchdog';
import type { MaxRate } from './read/rate-limit';
import type { ReaderRules } from './read/reader';

export const DEFAULT_CLOSE_TIMEOUT = 30_000;
export const DEFAULT_MAX_PENDING_PONGS = 60;
const DEFAULT_HEARTBEAT: Heartbeat = { interval: 20_000, timeout: 20_000 };

/** The options that both APIs share. A limit of 0 is no limit. */
export interface SharedOptions {
  /** The most bytes in one received message. Default 100 MiB. */
  maxPayload?: number | undefined;
  /** The most frames in one received message. By default, more than 16,384 only if they average 32 bytes or more. */
  maxFragments?: number | undefined;
  /**
   * The most that the peer may send in a second, with a burst of one second's worth. Pings and pongs count as messages.
   * Past either limit the connection closes with 1008. Default: no limit.
   */
  maxRate?: { messages?: number | undefined; bytes?: number | undefined } | undefined;
  /** Compresses messages if the peer agrees (RFC 7692). Default false, except on a client of the `ws` API. */
  perMessageDeflate?: boolean | PerMessageDeflateOptions | undefined;
  /** How many milliseconds a close waits for the peer; 0 does not wait at all. Default 30,000. */
  closeTimeout?: number | undefined;
  /**
   * Pings a peer that has been quiet for `interval` milliseconds, and drops it after `timeout` more. Each is 20,000 if
   * left out. Default true on the promise API, and false on the `ws` API.
   */
  heartbeat?: boolean | { interval?: number | undefined; timeout?: number | undefined } | undefined;
  /**
   * The most bytes that may wait for a slow peer before the connection fails. Default 64 MiB on the promise API, and no
   * limit on the `ws` API.
   */
  maxBufferedAmount?: number | undefined;
  /** How many milliseconds a backed-up write may make no progress before the connection fails. Default: no limit. */
  writeTimeout?: number | undefined;
  /**
   * Whether several sends may share one write while the process is under load. Default true. FRAMEWIRE_BATCHING=0 turns
   * it off for the whole process.
   */
  batching?: boolean | undefined;
}

/** All that an Endpoint needs to know. Limits are Infinity for none. */
export interface EndpointSettings extends ReaderRules, WatchdogSettings {
  readonly closeTimeout: number;
  readonly maxBufferedAmount: number;
  readonly fragmentSize: number;
  readonly autoPong: boolean;
  readonly maxPendingPongs: number;
  readonly batching: boolean;
}

/** Checks the shared options. The protections that they do not ask for are off. */
export function endpointSettings(options: SharedOptions, isServer: boolean): EndpointSettings {
  const { batching = true } = options;
  if (typeof batching !== 'boolean') throw new TypeError(`batching must be true or false, not ${String(batching)}`);
  return {
    isServer,
    maxPayload: limitOption('maxPayload', options.maxPayload, DEFAULT_MAX_PAYLOAD),
    ...fragmentRules(options.maxFragments),
    maxRate: maxRateOption(options.maxRate),
    maxChunks: Infinity,
    validateUtf8: true,
    minimalLengths: false,
    prefersStrings: false,
    closeTimeout: delayOption('closeTimeout', options.closeTimeout, DEFAULT_CLOSE_TIMEOUT),
    heartbeat: heartbeatOption(options.heartbeat),
    maxBufferedAmount: limitOption('maxBufferedAmount', options.maxBufferedAmount, Infinity),
    writeTimeout: limitOption('writeTimeout', options.writeTimeout, Infinity),
    fragmentSize: Infinity,
    autoPong: true,
    maxPendingPongs: DEFAULT_MAX_PENDING_PONGS,
    oneEventPerTurn: false,
    batching: batching && process.env.FRAMEWIRE_BATCHING !== '0',
  };
}

function maxRateOption(option: SharedOptions['maxRate']): MaxRate | undefined {
  if (!option) return undefined;
  // A misspelt key would leave the connection unprotected without a word.
  if (typeof option !== 'object' || Object.keys(option).some((key) => key !== 'messages' && key !== 'bytes')) {
    throw new TypeError('maxRate must be { messages, bytes }, each for one second');
  }
  return {
    messages: limitOption('maxRate.messages', option.messages, Infinity),
    bytes: limitOption('maxRate.bytes', option.bytes, Infinity),
  };
}

function heartbeatOption(option: SharedOptions['heartbeat']): Heartbeat | undefined {
  if (!option) return undefined;
  if (option === true) return DEFAULT_HEARTBEAT;
  if (typeof option !== 'object') throw new TypeError('heartbeat must be a boolean or { interval, timeout }');
  return {
    interval: limitOption('heartbeat.interval', option.interval, DEFAULT_HEARTBEAT.interval),
    timeout: limitOption('heartbeat.timeout', option.timeout, DEFAULT_HEARTBEAT.timeout),
  };
}

export function deflateOption(option: SharedOptions['perMessageDeflate']): PerMessageDeflateOptions | undefined {
  return option === true ? {} : option || undefined;
}
