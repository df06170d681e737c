import type { DeflateRaw } from 'node:zlib';
import { type ContextSettings, MESSAGE_TAIL } from './context';
import { History } from './history';
import { Slot } from './slot';
import { zlib, zlibOptions } from './zlib';

/** The largest input for `compressNow`. */
export const MOST_COMPRESSED_NOW: number = 32 * 1024;

/** How much of a large input is copied and handed to zlib at once. */
const SLICE_SIZE = 256 * 1024;

type Callback = (error: Error | undefined, output: Buffer) => void;

/** Compresses the messages of one connection (RFC 7692 section 7.2.1). Between calls it holds only its history. */
export class Deflater {
  private readonly settings: ContextSettings;
  private readonly history: History;
  private slot: Slot | undefined;
  private stream: DeflateRaw | undefined;

  constructor(settings: ContextSettings) {
    this.settings = settings;
    this.history = new History(settings);
  }

  /**
   * Compresses one frame's payload on the spot; `fin` ends the message. The result is borrowed: it is valid until
   * the next call on any Deflater. Throws only if zlib refuses the user's options.
   */
  compressNow(data: Uint8Array, fin: boolean): Uint8Array {
    const output = zlib().deflateRawSync(data, zlibOptions(this.settings, this.history));
    this.history.append(data);
    return this.endFrame(output, fin);
  }

  /**
   * The same off the thread, one call at a time. The result is the caller's. The callback is never synchronous,
   * and is never called after `close()`.
   */
  compress(data: Uint8Array, fin: boolean, callback: Callback): void {
    this.slot = new Slot(this.settings.concurrencyLimit, () => this.compressInSlices(data, fin, callback));
  }

  /** Drops the history, so that later messages refer to nothing earlier. */
  forget(): void {
    this.history.clear();
  }

  /** Frees the history, and any work that is queued or running. */
  close(): void {
    this.stopWork();
    this.forget();
  }

  private compressInSlices(data: Uint8Array, fin: boolean, callback: Callback): void {
    const fail = (error: Error): void => {
      this.close();
      callback(error, Buffer.alloc(0));
    };
    let stream: DeflateRaw;
    try {
      stream = zlib().createDeflateRaw(zlibOptions(this.settings, this.history));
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
    writeFrom(0);
  }

  /** `output` ends in an empty stored block, whose tail is left off the last frame only (section 7.2.1). */
  private endFrame(output: Buffer, fin: boolean): Buffer {
    if (!fin) return output;
    if (this.settings.noContextTakeover) this.history.restart(this.settings);
    return output.subarray(0, output.length - MESSAGE_TAIL.length);
  }

  private stopWork(): void {
    this.stream?.destroy();
    this.slot?.release();
    this.stream = this.slot = undefined;
  }
}
