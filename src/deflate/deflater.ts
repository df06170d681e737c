import type { DeflateRaw, ZlibOptions } from 'node:zlib';
import { type ContextSettings, MESSAGE_TAIL } from './context';
import { MOST_SMALL_INPUT, SmallEncoder } from './encode/small-encoder';
import { History } from './history';
import { Slot } from './slot';
import { deflaterUsesDictionary, zlib, zlibOptions } from './zlib';

/** The largest input for `compressNow`. */
export const MOST_COMPRESSED_NOW: number = MOST_SMALL_INPUT;

/** How much of a large input is copied and handed to zlib at once. */
const SLICE_SIZE = 256 * 1024;

type Callback = (error: Error | undefined, output: Buffer) => void;

/** Our encoder stands in for zlib's quick and default levels. Storing, trying harder and strategies are zlib's. */
function needsZlib({ zlibOptions }: ContextSettings): boolean {
  const { level = -1, strategy = 0 } = zlibOptions ?? {};
  return strategy !== 0 || !(level === -1 || (level >= 1 && level <= 6));
}

/** Compresses the messages of one connection (RFC 7692 section 7.2.1). Between calls it holds only its history. */
export class Deflater {
  private readonly settings: ContextSettings;
  private readonly history: History;
  private readonly encoder: SmallEncoder | undefined;
  private slot: Slot | undefined;
  private stream: DeflateRaw | undefined;
  private closed = false;

  constructor(settings: ContextSettings) {
    this.settings = settings;
    this.history = new History(settings);
    this.encoder = needsZlib(settings) ? undefined : new SmallEncoder(this.history);
  }

  /**
   * Compresses one frame's payload on the spot; `fin` ends the message. The result is borrowed: it is valid until
   * the next call on any Deflater. Throws only if zlib refuses the user's options.
   */
  compressNow(data: Uint8Array, fin: boolean): Uint8Array {
    if (this.encoder && data.length <= MOST_SMALL_INPUT) {
      const forgotten = fin && this.settings.noContextTakeover;
      const output = this.encoder.encode(data, fin, forgotten);
      if (forgotten) this.restart();
      return output;
    }
    const output = zlib().deflateRawSync(data, this.optionsForZlib());
    this.history.append(data);
    return this.endFrame(output, fin);
  }

  /**
   * Like `compressNow`, but in zlib's thread pool, and one call at a time. The caller may keep the result. The callback
   * is never synchronous, and is never called after `close()`.
   */
  compress(data: Uint8Array, fin: boolean, callback: Callback): void {
    if (this.closed) return;
    this.slot = new Slot(this.settings.concurrencyLimit, () => this.compressInSlices(data, fin, callback));
  }

  /**
   * Drops the history, so that later messages refer to nothing earlier. It must not be called while `compress` is at
   * work.
   */
  forget(): void {
    this.encoder?.dropTable();
    this.history.clear();
  }

  /** Frees the history, and any work that is queued or running. */
  close(): void {
    this.closed = true;
    this.stopWork();
    this.forget();
  }

  private compressInSlices(data: Uint8Array, fin: boolean, callback: Callback): void {
    const fail = (error: Error): void => {
      this.stopWork();
      this.forget();
      callback(error, Buffer.alloc(0));
    };
    let stream: DeflateRaw;
    try {
      stream = zlib().createDeflateRaw(this.optionsForZlib());
    } catch (error) {
      fail(error as Error);
      return;
    }
    this.stream = stream;

    const chunks: Buffer[] = [];
    const collect = (): void => {
      for (let chunk = stream.read(); chunk !== null; chunk = stream.read()) chunks.push(chunk);
    };
    const writeFrom = (start: number): void => {
      // A copy, so that zlib and the history see the same bytes whatever the caller does to `data`.
      const slice = start < data.length ? Buffer.from(data.subarray(start, start + SLICE_SIZE)) : Buffer.alloc(0);
      this.history.append(slice);
      stream.write(slice, (error) => {
        if (error || this.stream !== stream) return;
        if (start + SLICE_SIZE < data.length) return writeFrom(start + SLICE_SIZE);
        collect();
        this.stopWork();
        callback(undefined, this.endFrame(Buffer.concat(chunks), fin));
      });
    };
    stream.on('readable', collect);
    stream.on('error', (error) => {
      if (this.stream === stream) fail(error);
    });
    if (this.history.length === 0 || deflaterUsesDictionary()) {
      writeFrom(0);
      return;
    }
    // Compressing the history and dropping the output fills the window too, but takes longer than a dictionary does.
    stream.write(Buffer.from(this.history.window()), (error) => {
      if (error || this.stream !== stream) return;
      collect();
      chunks.length = 0;
      writeFrom(0);
    });
  }

  private optionsForZlib(): ZlibOptions {
    return { ...zlibOptions(this.settings), dictionary: this.history.length > 0 ? this.history.window() : undefined };
  }

  /** `output` ends in an empty stored block, whose tail is left off the last frame only (section 7.2.1). */
  private endFrame(output: Buffer, fin: boolean): Buffer {
    this.encoder?.dropTable();
    if (!fin) return output;
    if (this.settings.noContextTakeover) this.restart();
    return output.subarray(0, output.length - MESSAGE_TAIL.length);
  }

  private restart(): void {
    this.encoder?.dropTable();
    this.history.restart(this.settings);
  }

  private stopWork(): void {
    this.stream?.destroy();
    this.slot?.release();
    this.stream = this.slot = undefined;
  }
}
