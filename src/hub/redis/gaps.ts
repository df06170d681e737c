import { setTimeout } from 'node:timers';

/** After an outage every publisher sends a notice. Gaps within this many milliseconds are reported together. */
const QUIET_TIME = 500;

/** Remembers the channels that may have lost messages, and tells the hub of each once it is heard again. */
export class Gaps {
  readonly #isHeard: (channel: string) => boolean;
  readonly #listeners = new Map<string, () => void>();
  readonly #inDoubt = new Set<string>();
  #isQuiet = false;

  constructor(isHeard: (channel: string) => boolean) {
    this.#isHeard = isHeard;
  }

  watch(channel: string, onGap: () => void): void {
    this.#listeners.set(channel, onGap);
  }

  unwatch(channel: string): void {
    this.#listeners.delete(channel);
    this.#inDoubt.delete(channel);
  }

  doubt(channels: Iterable<string> | 'all'): void {
    for (const channel of channels === 'all' ? this.#listeners.keys() : channels) {
      if (this.#listeners.has(channel)) this.#inDoubt.add(channel);
    }
  }

  report(): void {
    if (this.#isQuiet || this.#inDoubt.size === 0) return;
    const due = [...this.#inDoubt].filter(this.#isHeard);
    if (due.length === 0) return;
    this.#isQuiet = true;
    setTimeout(() => {
      this.#isQuiet = false;
      this.report();
    }, QUIET_TIME).unref();
    // A listener may unsubscribe from a channel that comes later in the list.
    for (const channel of due) if (this.#inDoubt.delete(channel)) this.#listeners.get(channel)?.();
  }
}
