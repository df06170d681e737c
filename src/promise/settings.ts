import { deflateOption, type EndpointSettings, endpointSettings, type SharedOptions } from '../conn/settings';
import type { PerMessageDeflateOptions } from '../deflate/compression';
import { DEFAULT_MAX_PAYLOAD } from '../frame/receive/rules';
import { checkDeflatePreferences } from '../handshake/deflate';
import { checkOptionNames } from '../support/option-names';
import { limitOption } from '../support/options';
import { DEFAULT_MAX_BUFFERED_AMOUNT } from './contract';
import type { InboxSettings } from './receive/inbox';

/** The options of one connection. Unlike in the `ws` API, `heartbeat` is on and `maxBufferedAmount` is 64 MiB by default. */
export interface ConnectionOptions extends SharedOptions {
  /** Milliseconds that a read may wait before it rejects. The connection stays open. Default: no limit. */
  readTimeout?: number | undefined;
  /** Splits what is sent into frames of at most this many payload bytes. Default: one frame for each message. */
  fragmentSize?: number | undefined;
}

/** The keys of ConnectionOptions. */
export const CONNECTION_OPTIONS: readonly string[] = [
  'batching',
  'closeTimeout',
  'fragmentSize',
  'heartbeat',
  'maxBufferedAmount',
  'maxFragments',
  'maxPayload',
  'maxRate',
  'perMessageDeflate',
  'readTimeout',
  'writeTimeout',
];

export interface ConnectionSettings extends InboxSettings {
  readonly endpoint: EndpointSettings;
  readonly deflate: PerMessageDeflateOptions | undefined;
}

export function connectionSettings(options: ConnectionOptions, isServer: boolean): ConnectionSettings {
  // A streamed message is never whole in memory, so it has no size limit unless the caller sets maxPayload.
  const { heartbeat = true, maxBufferedAmount = DEFAULT_MAX_BUFFERED_AMOUNT, maxPayload = 0 } = options;
  if (heartbeat && typeof heartbeat === 'object') checkOptionNames('heartbeat', heartbeat, ['interval', 'timeout']);
  const deflate = deflateOption(options.perMessageDeflate);
  if (deflate) checkDeflatePreferences(deflate);
  return {
    endpoint: {
      ...endpointSettings({ ...options, heartbeat, maxBufferedAmount, maxPayload }, isServer),
      prefersStrings: true,
      fragmentSize: Math.ceil(limitOption('fragmentSize', options.fragmentSize, Infinity)),
    },
    deflate,
    maxWholePayload: limitOption('maxPayload', options.maxPayload, DEFAULT_MAX_PAYLOAD),
    readTimeout: limitOption('readTimeout', options.readTimeout, Infinity),
  };
}
