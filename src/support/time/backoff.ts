import { onAbort } from '../abort';
import { LONGEST_DELAY } from './timer';

/** Delays that double, each drawn at random, so that clients that lost a server together do not return together. */
export class Backoff {
  readonly #least: number;
  readonly #most: number;
  #ceiling = 0;

  constructor(least: number, most: number) {
    this.#least = least;
    this.#most = most;
  }

  /** RFC 6455 §7.2.3 */
  next(): number {
    this.#ceiling = Math.min(2 * (this.#ceiling || this.#least), this.#most);
    return (this.#ceiling * (1 + Math.random())) / 2;
  }

  reset(): void {
    this.#ceiling = 0;
  }
}

/** Resolves after `delay`, or as soon as the signal aborts. */
export function pause(delay: number, signal: AbortSignal): Promise<void> {
  return new Promise((resolve) => {
    if (signal.aborted) return resolve();
    const wake = (): void => {
      clearTimeout(timer);
      stopListening();
      resolve();
    };
    const timer = setTimeout(wake, Math.min(delay, LONGEST_DELAY));
    const stopListening = onAbort(signal, wake);
  });
}
