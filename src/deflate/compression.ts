import type { ZlibOptions } from 'node:zlib';
import { type DeflateParameters, type DeflatePreferences, MAX_WINDOW_BITS } from '../handshake/deflate';
import type { ContextSettings } from './context';
import { Deflater } from './deflater';
import { Inflater } from './inflater';

const DEFAULT_THRESHOLD = 1024;

export interface PerMessageDeflateOptions extends DeflatePreferences {
  /** Without context takeover, a message of fewer bytes is not compressed. Default 1024. */
  threshold?: number | undefined;
  /** The most jobs that the process gives zlib's threads at once. Default 10. */
  concurrencyLimit?: number | undefined;
  /** Options for node:zlib's compressor, such as `level`. Default: none. */
  zlibDeflateOptions?: ZlibOptions | undefined;
  /** Options for node:zlib's decompressor. Default: none. */
  zlibInflateOptions?: ZlibOptions | undefined;
}

/** One connection's two contexts, as its handshake set them up (RFC 7692 §7.1). */
export class Compression {
  readonly agreed: DeflateParameters;
  readonly deflater: Deflater;
  readonly inflater: Inflater;
  /** The window that this end may refer back into. */
  readonly windowBits: number;
  /** Shorter messages go uncompressed. With context takeover even a short one gains, so then it is 0. */
  readonly threshold: number;

  constructor(agreed: DeflateParameters, options: PerMessageDeflateOptions, isServer: boolean) {
    const outgoing = contextOf(isServer, agreed, options.zlibDeflateOptions, options);
    this.agreed = agreed;
    this.deflater = new Deflater(outgoing);
    this.inflater = new Inflater(contextOf(!isServer, agreed, options.zlibInflateOptions, options));
    this.windowBits = outgoing.windowBits;
    this.threshold = outgoing.noContextTakeover ? (options.threshold ?? DEFAULT_THRESHOLD) : 0;
  }
}

function contextOf(
  isSentByServer: boolean,
  agreed: DeflateParameters,
  zlibOptions: ZlibOptions | undefined,
  { concurrencyLimit }: PerMessageDeflateOptions,
): ContextSettings {
  const bits = isSentByServer ? agreed.server_max_window_bits : agreed.client_max_window_bits;
  const noTakeover = isSentByServer ? agreed.server_no_context_takeover : agreed.client_no_context_takeover;
  return {
    windowBits: typeof bits === 'number' ? bits : MAX_WINDOW_BITS,
    noContextTakeover: noTakeover === true,
    zlibOptions,
    concurrencyLimit,
  };
}
