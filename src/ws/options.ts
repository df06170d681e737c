// ws converts its options instead of checking them. They are read the same way here, but undefined means the default.
import {
  DEFAULT_CLOSE_TIMEOUT,
  DEFAULT_MAX_PENDING_PONGS,
  type EndpointSettings,
  endpointSettings,
} from '../conn/settings';
import { DEFAULT_MAX_FRAGMENTS, DEFAULT_MAX_PAYLOAD, fragmentRules } from '../frame/receive/rules';
import type { SocketOptions } from './types';

export const SOCKET_DEFAULTS = {
  allowSynchronousEvents: true,
  autoPong: true,
  maxBufferedChunks: 262_144,
  maxFragments: DEFAULT_MAX_FRAGMENTS,
  maxPayload: DEFAULT_MAX_PAYLOAD,
  maxPendingAutoPongs: DEFAULT_MAX_PENDING_PONGS,
  skipUTF8Validation: false,
  closeTimeout: DEFAULT_CLOSE_TIMEOUT,
} as const;

const SETTING_NAMES = [
  ...Object.keys(SOCKET_DEFAULTS),
  'heartbeat',
  'maxBufferedAmount',
  'writeTimeout',
  'maxRate',
  'batching',
] as (keyof SocketOptions)[];

/** Programs read the default `maxFragments` from a server's options, but it must not count as one that they set. */
const withDefaultFragments = new WeakSet<object>();

export function withDefaults<T extends object>(defaults: object, options: T | undefined): T {
  const merged: Record<string, unknown> = { ...defaults, ...options };
  for (const [name, value] of Object.entries(defaults))
    if (merged[name] === undefined && value !== null) merged[name] = value;
  if ((options as SocketOptions | undefined)?.maxFragments === undefined) withDefaultFragments.add(merged);
  return merged as T;
}

/** The options without the default that `withDefaults` filled in for `maxFragments`. */
export function asSet(options: SocketOptions): SocketOptions {
  const isDefault = options.maxFragments === DEFAULT_MAX_FRAGMENTS && withDefaultFragments.has(options);
  return isDefault ? { ...options, maxFragments: undefined } : options;
}

/** Any value other than a positive number means that there is no limit. */
export function looseLimit(value: unknown): number {
  const limit = Math.floor(Number(value));
  return limit > 0 ? limit : Infinity;
}

let latest: { options: SocketOptions; settings: EndpointSettings } | undefined;

function isSame(one: SocketOptions, other: SocketOptions): boolean {
  return SETTING_NAMES.every((name) => one[name] === other[name]) && typeof one.heartbeat !== 'object' && !one.maxRate;
}

/** Options are read for each connection but rarely change, so connections mostly share one object of settings. */
export function socketSettings(given: SocketOptions, isServer: boolean): EndpointSettings {
  const options = asSet(given);
  if (latest?.settings.isServer !== isServer || !isSame(options, latest.options)) {
    const copy = Object.fromEntries(SETTING_NAMES.map((name) => [name, options[name]]));
    latest = { options: copy, settings: readSettings(copy, isServer) };
  }
  return latest.settings;
}

function readSettings(options: SocketOptions, isServer: boolean): EndpointSettings {
  const {
    allowSynchronousEvents = SOCKET_DEFAULTS.allowSynchronousEvents,
    autoPong = SOCKET_DEFAULTS.autoPong,
    maxBufferedChunks = SOCKET_DEFAULTS.maxBufferedChunks,
    maxFragments,
    maxPayload = SOCKET_DEFAULTS.maxPayload,
    maxPendingAutoPongs = SOCKET_DEFAULTS.maxPendingAutoPongs,
    closeTimeout = SOCKET_DEFAULTS.closeTimeout,
    heartbeat,
    maxBufferedAmount,
    writeTimeout,
    maxRate,
    batching,
  } = options;
  // ws ignores options that it does not know, so some programs pass a `heartbeat` of their own through.
  const isForeign = typeof heartbeat !== 'object' && typeof heartbeat !== 'boolean';
  return {
    ...endpointSettings(
      { heartbeat: isForeign ? undefined : heartbeat, maxBufferedAmount, writeTimeout, maxRate, batching },
      isServer,
    ),
    maxPayload: looseLimit(maxPayload),
    ...fragmentRules(maxFragments === undefined ? undefined : looseLimit(maxFragments)),
    maxChunks: looseLimit(maxBufferedChunks),
    validateUtf8: !options.skipUTF8Validation,
    closeTimeout: Math.max(Number(closeTimeout) || 0, 0),
    autoPong: Boolean(autoPong),
    // This limit cannot be turned off, since a peer that pings without reading could then fill the memory.
    maxPendingPongs: maxPendingAutoPongs > 0 ? maxPendingAutoPongs : DEFAULT_MAX_PENDING_PONGS,
    oneEventPerTurn: !allowSynchronousEvents,
  };
}
