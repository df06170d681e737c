import type { ZlibOptions } from 'node:zlib';

/** What was agreed for one direction of a connection (RFC 7692 section 7.1), and the user's wishes for it. */
export interface ContextSettings {
  /** The base-2 logarithm of the window's size, from 8 to 15. */
  windowBits: number;
  noContextTakeover: boolean;
  /** The user's `zlibDeflateOptions` or `zlibInflateOptions`. */
  zlibOptions?: ZlibOptions | undefined;
  /** The process-wide cap on jobs in zlib's thread pool. The default is 10. */
  concurrencyLimit?: number | undefined;
}

/** The end of an empty stored block, which is left off the end of each message (RFC 7692 sections 7.2.1, 7.2.2). */
export const MESSAGE_TAIL: Uint8Array = Uint8Array.of(0x00, 0x00, 0xff, 0xff);

/** Each final block costs a new zlib object, so a message may have this many, and one more per KiB of its size. */
export const FREE_FINAL_BLOCKS = 16;
