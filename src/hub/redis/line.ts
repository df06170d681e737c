import { abortable, onAbort } from '../../support/abort';
import { Backoff, pause } from '../../support/backoff';
import { LONGEST_DELAY } from '../../support/timer';
import type { Link, LinkEvents } from './clients';
import type { Reporter } from './errors';

const MIN_DELAY = 50;
const MAX_DELAY = 2000;

export interface LineSettings {
  readonly makeLink: (events: LinkEvents) => Link;
  readonly reporter: Reporter;
  readonly timeout: number;
  /** Ends the line for good. */
  readonly signal: AbortSignal;
}

export interface LineOwner {
  onUp(link: Link): void;
  /** The link is gone, or an attempt at one failed. Its commands may never be answered. */
  onDown(cause: unknown): void;
  onMessage?(channel: Buffer, message: Buffer): void;
}

/**
 * Keeps a link to Redis, with a new one each time that it breaks or stalls. Left to reconnect by themselves, the
 * libraries queue without a limit, repeat commands, and wait for ever on a server that has gone silent.
 */
export class Line {
  readonly #settings: LineSettings;
  readonly #owner: LineOwner;
  #hasHeard = false;

  constructor(settings: LineSettings, owner: LineOwner) {
    this.#settings = settings;
    this.#owner = owner;
  }

  /** A ping can be stuck behind much else, so any answer counts as a sign of life. */
  heard(): void {
    this.#hasHeard = true;
  }

  async run(): Promise<void> {
    const { signal, reporter } = this.#settings;
    const backoff = new Backoff(MIN_DELAY, MAX_DELAY);
    while (!signal.aborted) {
      const startedAt = performance.now();
      const cause = await this.#useLink();
      if (!signal.aborted) reporter.report('ERR_BACKPLANE_UNAVAILABLE', cause);
      if (performance.now() - startedAt > MAX_DELAY) backoff.reset();
      await pause(backoff.next(), signal);
    }
  }

  /** Resolves with what ended it. */
  async #useLink(): Promise<unknown> {
    const lost = new AbortController();
    const onLost = (cause: unknown): void => lost.abort(cause);
    const onMessage = (channel: Buffer, message: Buffer): void => {
      if (lost.signal.aborted) return;
      this.heard();
      this.#owner.onMessage?.(channel, message);
    };
    let link: Link | undefined;
    let isUp = false;
    const stopListening = onAbort(this.#settings.signal, onLost);
    const stopWatching = this.#watch(() => (isUp ? link?.ping() : undefined), onLost);
    onAbort(lost.signal, (cause) => this.#owner.onDown(cause));
    try {
      link = this.#settings.makeLink({ onMessage, onLost });
      await abortable(link.connect(), lost.signal);
      lost.signal.throwIfAborted();
      isUp = true;
      this.heard();
      this.#owner.onUp(link);
      await new Promise((resolve) => onAbort(lost.signal, resolve));
    } catch (error) {
      onLost(error);
    }
    stopListening();
    stopWatching();
    link?.destroy();
    return lost.signal.reason;
  }

  /** Gives up after a whole `timeout` of silence. Returns what stops watching. */
  #watch(ping: () => Promise<unknown> | undefined, giveUp: (cause: Error) => void): () => void {
    const { timeout } = this.#settings;
    // Even a refusal shows that Redis is there.
    const heard = (): void => {
      if (isWatching) this.heard();
    };
    let isWatching = true;
    const check = (): void => {
      if (!isWatching) return;
      if (this.#hasHeard) ping()?.then(heard, heard);
      else giveUp(new Error(`It gave no answer within ${timeout} ms`));
      this.#hasHeard = false;
      timer.refresh();
    };
    this.#hasHeard = false;
    // After the poll phase, so that a blocked event loop is not taken for a silent server.
    const timer = setTimeout(() => setImmediate(check), Math.min(timeout, LONGEST_DELAY));
    return () => {
      isWatching = false;
      clearTimeout(timer);
    };
  }
}
