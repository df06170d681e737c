import type { Item } from './item';

/**
 * - `message`: a whole one.
 * - `start`: the first piece of one. The reader then owns the message until it has `more` of it or lets it go.
 * - `frame`: the next piece, up to a frame's end, or a ping or pong.
 */
export type Want = 'message' | 'start' | 'more' | 'frame';

/** Turns an item into a read's result. It gets no item when the connection is over. What it throws rejects the read. */
export type Convert<T> = (item: Item | undefined) => T;

/** One read that waits for an item. */
export class Waiter<T = unknown> {
  readonly want: Want;
  readonly convert: Convert<T>;
  readonly promise: Promise<T>;
  /** Ends the watch on its signal and its deadline. */
  unwatch: (() => void) | undefined;

  #resolve!: (result: never) => void;
  #reject!: (reason: unknown) => void;

  constructor(want: Want, convert: Convert<T>) {
    this.want = want;
    this.convert = convert;
    this.promise = new Promise((resolve, reject) => {
      this.#resolve = resolve;
      this.#reject = reject;
    });
  }

  settle(item: Item | undefined): void {
    this.unwatch?.();
    try {
      this.#resolve(this.convert(item) as never);
    } catch (error) {
      this.#reject(error);
    }
  }

  resolve(result: T): void {
    this.unwatch?.();
    this.#resolve(result as never);
  }

  giveUp(reason: unknown): void {
    this.unwatch?.();
    this.#reject(reason);
  }
}
