import type * as Zlib from 'node:zlib';
import type { ContextSettings } from './context';

const DEFAULT_CHUNK_SIZE = 64 * 1024;

let loaded: typeof Zlib | undefined;

/** Loaded on first use, since most programs never need it and import time counts. */
export function zlib(): typeof Zlib {
  loaded ??= require('node:zlib') as typeof Zlib;
  return loaded;
}

/** Options for a short-lived zlib object that flushes after each write. */
export function zlibOptions(settings: ContextSettings): Zlib.ZlibOptions {
  const { level, memLevel, strategy, chunkSize = DEFAULT_CHUNK_SIZE } = settings.zlibOptions ?? {};
  const flush = zlib().constants.Z_SYNC_FLUSH;
  // A raw deflater gets 9 bits when asked for 8. It then looks back 512 - 262 bytes at most, which 8 bits allow.
  const { windowBits } = settings;
  return { level, memLevel, strategy, chunkSize, windowBits, flush, finishFlush: flush };
}

let usesDictionary: boolean | undefined;

/** Whether this host's raw deflater refers to its `dictionary` option. Deno's does not. */
export function deflaterUsesDictionary(): boolean {
  if (usesDictionary === undefined) {
    const sample = Uint8Array.from({ length: 64 }, (_, index) => index);
    usesDictionary = zlib().deflateRawSync(sample, { dictionary: sample }).length < sample.length / 2;
  }
  return usesDictionary;
}
