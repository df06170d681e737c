import type { Duplex } from 'node:stream';
import { Fifo } from '../../support/fifo';
import { callEach } from './callbacks';
import { giveBack, type Owned } from './ownership';
import type { WriteCallback } from './payload';

/** The most bytes that a paced stream holds at once. */
const SLICE = 256 * 1024;

export interface Piece extends Owned {
  callbacks: WriteCallback[] | undefined;
  /** Whether it is news to the owner when this has been written, because the peer did not take it at once. */
  hadToWait: boolean;
}

export interface FeederOwner {
  onWritten(isProgress: boolean): void;
}

/**
 * Gives pieces of output to a stream. A stream merges the writes that wait in it, and reports them only as a whole. So
 * a piece waits here instead if it would delay an earlier sender's callback, or hide that a long backlog still moves.
 */
export class Feeder {
  /** Bytes that the stream has not been given yet. */
  length = 0;
  /** Writes whose completion is still to come. */
  inFlight = 0;
  /** Callbacks of the pieces that are here or in the stream. */
  unconfirmed = 0;
  /** Set from the start of our call to the stream's `write` until the stream's guard has seen that call. */
  isOwnWrite = false;

  readonly #stream: Duplex;
  readonly #owner: FeederOwner;
  readonly #slice: number;
  readonly #queue = new Fifo<{ piece: Piece; left: number }>();
  #inFlightWithCallbacks = 0;

  /** With `isPaced`, progress is reported for each slice of a long backlog. */
  constructor(stream: Duplex, owner: FeederOwner, isPaced: boolean) {
    this.#stream = stream;
    this.#owner = owner;
    this.#slice = isPaced ? SLICE : Infinity;
  }

  get isEmpty(): boolean {
    return this.#queue.length === 0;
  }

  push(piece: Piece): void {
    this.#queue.push({ piece, left: piece.bytes.length });
    this.length += piece.bytes.length;
    this.unconfirmed += piece.callbacks?.length ?? 0;
  }

  /** Feeds the stream what may go now. */
  pump(): void {
    for (let next = this.#queue.first; next !== undefined; next = this.#queue.first) {
      const held = this.inFlight === 0 ? 0 : this.#stream.writableLength;
      if (held > 0 && (this.#inFlightWithCallbacks > 0 || held + next.left > this.#slice)) return;
      this.#feed(this.#slice - held);
    }
  }

  /** Feeds the stream everything, because something else is about to be done to it. */
  feedAll(): void {
    while (!this.isEmpty) this.#feed(Infinity);
  }

  /** Makes one write of up to `most` bytes, which ends at the first piece that has callbacks. */
  #feed(most: number): void {
    // Uncorking a stream that has failed would retry the writes that it is giving up, and call each back twice.
    const isJoined = this.#queue.length > 1 && !this.#stream.errored;
    if (isJoined) this.#stream.cork();
    for (let room = most, next = this.#queue.first; next !== undefined && room > 0; next = this.#queue.first) {
      const { piece, left } = next;
      const start = piece.bytes.length - left;
      // A short remainder goes along rather than cost a write of its own.
      const isLast = left <= room + SLICE / 4;
      const size = isLast ? left : room;
      next.left -= size;
      this.length -= size;
      room = piece.callbacks ? 0 : room - size;
      if (isLast) this.#queue.shift();
      this.#write(
        isLast && start === 0 ? piece.bytes : piece.bytes.subarray(start, start + size),
        isLast ? piece : undefined,
      );
    }
    if (isJoined) this.#stream.uncork();
  }

  /** `finished` is the piece that these bytes are the end of. */
  #write(bytes: Uint8Array, finished: Piece | undefined): void {
    const callbacks = finished?.callbacks;
    this.inFlight++;
    if (callbacks) this.#inFlightWithCallbacks++;
    this.isOwnWrite = true;
    try {
      this.#stream.write(bytes, (error) => {
        this.inFlight--;
        // After a failure the kernel, or TLS, may not have let go of the buffer yet.
        if (finished && !error && !this.#stream.destroyed) giveBack(finished.owner);
        if (callbacks) {
          this.#inFlightWithCallbacks--;
          this.unconfirmed -= callbacks.length;
        }
        this.pump();
        if (callbacks) callEach(callbacks, error);
        this.#owner.onWritten(!error && (finished?.hadToWait ?? true));
      });
    } finally {
      this.isOwnWrite = false;
    }
  }
}
