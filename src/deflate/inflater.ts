import type { ContextSettings } from './context';
import { BlockReader } from './decode/block-reader';
import { InflateStream } from './decode/inflate-stream';
import { History } from './history';
import { Slot } from './slot';

export interface InflateSink {
  /** The chunk is the sink's to keep. */
  onInflated(chunk: Buffer): void;
  onInflateDone(error?: Error): void;
}

let reader: BlockReader | undefined;

/** Inflates the messages of one connection (RFC 7692 section 7.2.2). Between messages it holds only its history. */
export class Inflater {
  private readonly settings: ContextSettings;
  private readonly history: History;
  /** The message that `write` has begun. After an error it stays, so that nothing more is inflated. */
  private message: InflateStream | undefined;
  private sink: InflateSink | undefined;
  private slot: Slot | undefined;
  private paused = false;
  private closed = false;

  constructor(settings: ContextSettings) {
    this.settings = settings;
    this.history = new History(settings);
  }

  /**
   * Inflates a whole message on the spot. The result is borrowed: it is valid until the next call on any Inflater.
   * Anything unusual (more than `most` bytes, too much work for this thread, bad data) gives undefined and changes
   * nothing, and is then a case for `write`.
   */
  inflateNow(message: Uint8Array, most: number): Buffer | undefined {
    if (this.message || this.closed) return undefined;
    reader ??= new BlockReader();
    const output = reader.read(message, this.history, most);
    if (output && !this.settings.noContextTakeover) this.history.append(output);
    return output;
  }

  /**
   * Inflates any piece of a message off the thread, one call at a time; `last` ends the message. The sink gets
   * bounded chunks and then `onInflateDone`: never synchronously, while paused, or after `close()`. The piece must
   * not change until then.
   */
  write(piece: Buffer, last: boolean, sink: InflateSink): void {
    if (this.closed) return;
    this.message ??= new InflateStream(this.settings, this.history, () => this.pump());
    this.message.give(piece, last);
    this.sink = sink;
    this.requestSlot();
  }

  pause(): void {
    this.paused = true;
    this.releaseSlot();
  }

  resume(): void {
    this.paused = false;
    this.requestSlot();
  }

  /** Frees the history, and any work that is queued or running. */
  close(): void {
    this.closed = true;
    this.releaseSlot();
    this.message?.destroy();
    this.message = this.sink = undefined;
    this.history.clear();
  }

  private pump(): void {
    const { message, sink, slot } = this;
    while (message && sink && slot?.isTaken) {
      const result = message.read();
      if (result === 'busy') return;
      if (Buffer.isBuffer(result)) sink.onInflated(result);
      else this.endPiece(message, sink, result === 'done' ? undefined : result);
    }
  }

  private endPiece(message: InflateStream, sink: InflateSink, error: Error | undefined): void {
    this.releaseSlot();
    this.sink = undefined;
    if (error) {
      message.destroy();
      sink.onInflateDone(error);
      return;
    }
    if (message.ended) {
      message.destroy();
      this.message = undefined;
      if (this.settings.noContextTakeover) this.history.restart(this.settings);
    }
    sink.onInflateDone();
  }

  private requestSlot(): void {
    if (this.sink && !this.paused) this.slot ??= new Slot(this.settings.concurrencyLimit, () => this.pump());
  }

  private releaseSlot(): void {
    this.slot?.release();
    this.slot = undefined;
  }
}
