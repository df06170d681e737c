import { deflateOption, type EndpointSettings, endpointSettings, type SharedOptions } from '../conn/settings';
import type { PerMessageDeflateOptions } from '../deflate/compression';
import { DEFAULT_MAX_PAYLOAD } from '../frame/receive/rules';
import { checkDeflatePreferences } from '../handshake/deflate';
import { limitOption } from '../support/options';
import { DEFAULT_MAX_BUFFERED_AMOUNT } from './contract';
import type { InboxSettings } from './receive/inbox';

/** Here `heartbeat` is on and `maxBufferedAmount` is 64 MiB unless they are set. */
export interface ConnectionOptions extends SharedOptions {
  /** How long a read may wait before it rejects. The connection stays open. */
  readTimeout?: number | undefined;
  /** Splits what is sent into frames of at most this many payload bytes. */
  fragmentSize?: number | undefined;
}

export interface ConnectionSettings extends InboxSettings {
  readonly endpoint: EndpointSettings;
  readonly deflate: PerMessageDeflateOptions | undefined;
}

export function connectionSettings(options: ConnectionOptions, isServer: boolean): ConnectionSettings {
  // The default maxPayload guards memory, so it spares a message that is streamed. One that is set holds for all.
  const { heartbeat = true, maxBufferedAmount = DEFAULT_MAX_BUFFERED_AMOUNT, maxPayload = 0 } = options;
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
