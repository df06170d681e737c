// ws converts its options instead of checking them. They are read the same way here, but undefined means the default.
import {
  DEFAULT_CLOSE_TIMEOUT,
  DEFAULT_MAX_PENDING_PONGS,
  type EndpointSettings,
  endpointSettings,
} from '../conn/settings';
import { DEFAULT_MAX_FRAGMENTS, DEFAULT_MAX_PAYLOAD } from '../frame/receive/rules';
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
] as (keyof SocketOptions)[];

export function withDefaults<T extends object>(defaults: object, options: T | undefined): T {
  const merged: Record<string, unknown> = { ...defaults, ...options };
  for (const [name, value] of Object.entries(defaults))
    if (merged[name] === undefined && value !== null) merged[name] = value;
  return merged as T;
}

/** Any value other than a positive number means that there is no limit. */
export function looseLimit(value: unknown): number {
  const limit = Math.floor(Number(value));
  return limit > 0 ? limit : Infinity;
}

let latest: { options: SocketOptions; settings: EndpointSettings } | undefined;

function isSame(one: SocketOptions, other: SocketOptions): boolean {
  return SETTING_NAMES.every((name) => one[name] === other[name]) && typeof one.heartbeat !== 'object';
}

/** Options are read for each connection but rarely change, so connections mostly share one object of settings. */
export function socketSettings(options: SocketOptions, isServer: boolean): EndpointSettings {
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
    maxFragments = SOCKET_DEFAULTS.maxFragments,
    maxPayload = SOCKET_DEFAULTS.maxPayload,
    maxPendingAutoPongs = SOCKET_DEFAULTS.maxPendingAutoPongs,
    closeTimeout = SOCKET_DEFAULTS.closeTimeout,
    heartbeat,
    maxBufferedAmount,
    writeTimeout,
  } = options;
  // ws ignores options that it does not know, so some programs pass a `heartbeat` of their own through.
  const isForeign = typeof heartbeat !== 'object' && typeof heartbeat !== 'boolean';
  return {
    ...endpointSettings({ heartbeat: isForeign ? undefined : heartbeat, maxBufferedAmount, writeTimeout }, isServer),
    maxPayload: looseLimit(maxPayload),
    maxFragments: looseLimit(maxFragments),
    maxChunks: looseLimit(maxBufferedChunks),
    validateUtf8: !options.skipUTF8Validation,
    minimalLengths: false,
    closeTimeout: Math.max(Number(closeTimeout) || 0, 0),
    autoPong: Boolean(autoPong),
    // This limit cannot be turned off, since a peer that pings without reading could then fill the memory.
    maxPendingPongs: maxPendingAutoPongs > 0 ? maxPendingAutoPongs : DEFAULT_MAX_PENDING_PONGS,
    oneEventPerTurn: !allowSynchronousEvents,
  };
}
