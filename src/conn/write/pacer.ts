import type { Duplex } from 'node:stream';
import { Fifo } from '../../support/fifo';

export const SLICE = 256 * 1024;

export type WriteCallback = (error?: Error | null) => void;

/**
 * Feeds a stream one slice at a time. A stream reports only whole writes and merges those that wait, so this is
 * the one portable way to see that a long backlog still moves.
 */
export class Pacer {
  /** Bytes that the stream has not been given yet. */
  length = 0;

  readonly #stream: Duplex;
  readonly #write: (bytes: Uint8Array, done: WriteCallback) => void;
  readonly #onProgress: () => void;
  readonly #queue = new Fifo<{ bytes: Uint8Array; done: WriteCallback | undefined }>();
  #inFlight = 0;

  constructor(stream: Duplex, write: (bytes: Uint8Array, done: WriteCallback) => void, onProgress: () => void) {
    this.#stream = stream;
    this.#write = write;
    this.#onProgress = onProgress;
  }

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  push(bytes: Uint8Array, done?: WriteCallback): void {
    this.#queue.push({ bytes, done });
    this.length += bytes.length;
  }

  pump(): void {
    while (!this.isEmpty && (this.#inFlight === 0 || this.#stream.writableLength === 0)) this.feed(SLICE);
  }

  feed(most: number): void {
    let room = most;
    this.#stream.cork();
    for (let next = this.#queue.first; next && room > 0; next = this.#queue.first) {
      // A short remainder goes along rather than cost a write of its own.
      const isCut = next.bytes.length > room + SLICE / 4;
      const slice = isCut ? next.bytes.subarray(0, room) : next.bytes;
      const done = isCut ? undefined : next.done;
      if (isCut) next.bytes = next.bytes.subarray(room);
      else this.#queue.shift();
      room -= slice.length;
      this.length -= slice.length;
      this.#inFlight++;
      this.#write(slice, (error) => {
        this.#inFlight--;
        this.pump();
        if (done) done(error);
        else if (!error) this.#onProgress();
      });
    }
    this.#stream.uncork();
  }
}
