import type * as Zlib from 'node:zlib';
import type { ContextSettings } from './context';
import type { History } from './history';

const DEFAULT_CHUNK_SIZE = 64 * 1024;

let loaded: typeof Zlib | undefined;

/** Loaded on first use, since most programs never need it and import time counts. */
export function zlib(): typeof Zlib {
  loaded ??= require('node:zlib') as typeof Zlib;
  return loaded;
}

/** Options for a short-lived zlib object that carries on from `history`, and flushes after each write. */
export function zlibOptions(settings: ContextSettings, history: History): Zlib.ZlibOptions {
  const { level, memLevel, strategy, chunkSize = DEFAULT_CHUNK_SIZE } = settings.zlibOptions ?? {};
  const flush = zlib().constants.Z_SYNC_FLUSH;
  // A raw deflater gets 9 bits when asked for 8. It then looks back 512 - 262 bytes at most, which 8 bits allow.
  const { windowBits } = settings;
  const dictionary = history.length > 0 ? history.window() : undefined;
  return { level, memLevel, strategy, chunkSize, windowBits, dictionary, flush, finishFlush: flush };
}
