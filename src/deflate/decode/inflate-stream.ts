import type { InflateRaw } from 'node:zlib';
import { nextTick } from '../../support/time/real-time';
import { type ContextSettings, FREE_FINAL_BLOCKS, MESSAGE_TAIL } from '../context';
import type { History } from '../history';
import { zlib, zlibOptions } from '../zlib';

/** How much input zlib gets at once. Early releases of Node 20 cannot pause in the middle of a write. */
const SLICE_SIZE = 32 * 1024;

/**
 * A test of whether a message ended between blocks: an empty final block and a spare byte. Only in that case does zlib
 * take all but the spare byte.
 */
const PROBE = Uint8Array.of(0x01, 0x00, 0x00, 0xff, 0xff, 0x00);

const NOTHING: Uint8Array = new Uint8Array(0);

function zlibError(message: string, code: 'Z_BUF_ERROR' | 'Z_DATA_ERROR'): Error {
  return Object.assign(new Error(message), { errno: zlib().constants[code], code });
}

const truncated = (): Error => zlibError('unexpected end of file', 'Z_BUF_ERROR');

/**
 * Wraps up to 65,535 bytes in a stored block (RFC 1951 §3.2.4). An inflater that reads this first has those bytes in
 * its window, and outputs them once more. zlib's `dictionary` option is meant for this, but Deno ignores it.
 */
function primerOf(window: Uint8Array): Buffer {
  const { length } = window;
  return Buffer.concat([Uint8Array.of(0, length, length >> 8, ~length, ~length >> 8), window]);
}

/** One message on its way through zlib's thread pool (RFC 7692 section 7.2.2). It moves only while it is read. */
export class InflateStream {
  private readonly settings: ContextSettings;
  private readonly history: History;
  private readonly onProgress: () => void;
  private stream: InflateRaw | undefined;
  private input = NOTHING;
  private last = false;
  private stage: 'payload' | 'tail' | 'probe' | 'ended' = 'payload';
  /** The write that zlib is working on, or that has finished and has not been handled yet. */
  private write: { length: number; takenBefore: number; done: boolean } | undefined;
  /** How much of zlib's next output is only the window that it was primed with. */
  private primerOutputLeft = 0;
  private payloadTaken = 0;
  private finalBlocks = 0;
  private error: Error | undefined;

  /** `onProgress` says that `read()` is worth calling again. All output is added to `history`. */
  constructor(settings: ContextSettings, history: History, onProgress: () => void) {
    this.settings = settings;
    this.history = history;
    this.onProgress = onProgress;
  }

  get ended(): boolean {
    return this.stage === 'ended';
  }

  give(piece: Uint8Array, last: boolean): void {
    this.input = piece;
    this.last = last;
  }

  /** The next chunk of output, or why there is none: zlib is busy, the piece is done, or the data is corrupt. */
  read(): Buffer | 'busy' | 'done' | Error {
    while (!this.error) {
      const chunk = this.nextOutput();
      if (chunk) {
        if (this.stage === 'probe') break;
        this.history.append(chunk);
        return chunk;
      }
      if (this.write) {
        if (!this.write.done) return 'busy';
        this.afterWrite((this.stream?.bytesWritten ?? 0) - this.write.takenBefore, this.write.length);
      } else if (this.input.length > 0) {
        this.send(this.input.subarray(0, SLICE_SIZE));
      } else if (!this.last || this.ended) {
        this.input = NOTHING;
        return 'done';
      } else if (this.stream) {
        this.stage = this.stage === 'payload' ? 'tail' : 'probe';
        this.send(this.stage === 'tail' ? MESSAGE_TAIL : PROBE);
      } else {
        this.stage = 'ended'; // The payload was empty.
      }
    }
    if (!this.error || this.stage === 'probe') this.error = truncated();
    return this.error;
  }

  destroy(): void {
    this.stream?.destroy();
    this.stream = undefined;
  }

  private nextOutput(): Buffer | undefined {
    for (let chunk: Buffer | null | undefined = this.stream?.read(); chunk; chunk = this.stream?.read()) {
      const dropped = Math.min(this.primerOutputLeft, chunk.length);
      this.primerOutputLeft -= dropped;
      if (dropped < chunk.length) return chunk.subarray(dropped);
    }
    return undefined;
  }

  /** zlib leaves input untaken only after a final block. */
  private afterWrite(taken: number, given: number): void {
    this.write = undefined;
    if (this.stage === 'payload') {
      this.input = this.input.subarray(taken);
      this.payloadTaken += taken;
      if (taken === given) return;
      // What follows a final block is a new DEFLATE stream with the same window (section 7.2.3.4).
      this.destroy();
      if (++this.finalBlocks > FREE_FINAL_BLOCKS + this.payloadTaken / 1024) {
        this.error = zlibError('too many final blocks in one message', 'Z_DATA_ERROR');
      }
    } else if (taken === 0 || (this.stage === 'probe' && taken === given - 1)) {
      this.stage = 'ended';
    } else if (this.stage === 'probe' || taken < given) {
      this.error = truncated();
    }
  }

  private send(bytes: Uint8Array): void {
    let takenBefore = this.stream?.bytesWritten ?? 0;
    if (!this.stream) {
      try {
        this.stream = this.open();
      } catch (error) {
        this.error = error as Error; // zlib refuses the user's options.
        return;
      }
      takenBefore = this.prime(this.stream);
    }
    const write = { length: bytes.length, takenBefore, done: false };
    this.write = write;
    this.stream.write(bytes, (error) => {
      if (error) return;
      write.done = true;
      // The stream may call back from inside our own `read()`, which must not be entered twice.
      nextTick(this.onProgress);
    });
  }

  /**
   * Gives a new stream the history, and returns how many bytes that took. It is a write of its own, since zlib would
   * let a match reach beyond the window into any output of the same write.
   */
  private prime(stream: InflateRaw): number {
    const window = this.history.window();
    this.primerOutputLeft = window.length;
    if (window.length === 0) return 0;
    const primer = primerOf(window);
    stream.write(primer);
    return primer.length;
  }

  private open(): InflateRaw {
    const stream = zlib().createInflateRaw(zlibOptions(this.settings));
    stream.on('readable', this.onProgress);
    // A stream that meets a final block while its buffer is full ends without calling the write back.
    stream.on('end', () => {
      if (this.stream !== stream || !this.write) return;
      this.write.done = true;
      this.onProgress();
    });
    stream.on('error', (error) => {
      if (this.stream !== stream) return;
      this.error = error;
      this.onProgress();
    });
    return stream;
  }
}
