import type { PerMessageDeflateOptions } from '../deflate/compression';
import { DEFAULT_MAX_FRAGMENTS, DEFAULT_MAX_PAYLOAD, limitOption, type ReceiveRules } from '../frame/receive/rules';
import type { Heartbeat, WatchdogSettings } from './close/watchdog';

export const DEFAULT_CLOSE_TIMEOUT = 30_000;
export const DEFAULT_MAX_PENDING_PONGS = 60;
const DEFAULT_HEARTBEAT: Heartbeat = { interval: 20_000, timeout: 20_000 };

/** The options that both faces share. Times are in milliseconds, and a limit of 0 is no limit. */
export interface SharedOptions {
  /** Bytes in one received message. Default 100 MiB. */
  maxPayload?: number | undefined;
  /** Frames in one received message. Default 16,384. */
  maxFragments?: number | undefined;
  perMessageDeflate?: boolean | PerMessageDeflateOptions | undefined;
  /** How long a close waits for the peer. Default 30,000. */
  closeTimeout?: number | undefined;
  /** Pings a peer that has been quiet for `interval`, and drops it after `timeout` more. Each is 20,000 if left out. */
  heartbeat?: boolean | { interval?: number | undefined; timeout?: number | undefined } | undefined;
  /** Bytes that may wait for a slow peer before the connection fails. */
  maxBufferedAmount?: number | undefined;
  /** How long a backed-up write may make no progress before the connection fails. */
  writeTimeout?: number | undefined;
}

/** All that an Endpoint needs to know. Limits are Infinity for none. */
export interface EndpointSettings extends ReceiveRules, WatchdogSettings {
  readonly closeTimeout: number;
  readonly maxBufferedAmount: number;
  readonly fragmentSize: number;
  readonly autoPong: boolean;
  readonly maxPendingPongs: number;
  readonly oneEventPerTurn: boolean;
}

/** Checks the shared options. The protections that they do not ask for are off. */
export function endpointSettings(options: SharedOptions, isServer: boolean): EndpointSettings {
  const { closeTimeout = DEFAULT_CLOSE_TIMEOUT } = options;
  return {
    isServer,
    maxPayload: limitOption('maxPayload', options.maxPayload, DEFAULT_MAX_PAYLOAD),
    maxFragments: limitOption('maxFragments', options.maxFragments, DEFAULT_MAX_FRAGMENTS),
    maxChunks: Infinity,
    validateUtf8: true,
    minimalLengths: true,
    prefersStrings: false,
    closeTimeout: closeTimeout === 0 ? 0 : limitOption('closeTimeout', closeTimeout, 0),
    heartbeat: heartbeatOption(options.heartbeat),
    maxBufferedAmount: limitOption('maxBufferedAmount', options.maxBufferedAmount, Infinity),
    writeTimeout: limitOption('writeTimeout', options.writeTimeout, Infinity),
    fragmentSize: Infinity,
    autoPong: true,
    maxPendingPongs: DEFAULT_MAX_PENDING_PONGS,
    oneEventPerTurn: false,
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
