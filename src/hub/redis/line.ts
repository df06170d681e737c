import { clearTimeout, setTimeout } from 'node:timers';
import { abortable, onAbort } from '../../support/abort';
import { Backoff, pause } from '../../support/time/backoff';
import { LONGEST_DELAY } from '../../support/time/timer';
import type { Link, LinkEvents } from './clients';
import type { Reporter } from './errors';
import { isReplica, ReplicaError } from './role';

const MIN_DELAY = 50;
const MAX_DELAY = 2000;
/** Ends a link that is replaced on purpose, which is no fault. */
const RENEWAL = Symbol('renewal');

export interface LineSettings {
  readonly makeLink: (events: LinkEvents) => Link;
  readonly reporter: Reporter;
  readonly timeout: number;
  /** Ends the line for good. */
  readonly signal: AbortSignal;
}

export interface LineOwner {
  /** Whether a new link may lead to a replica. */
  readonly acceptsReplica: boolean;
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
  /** Aborts when the present link, or the attempt at one, ends. */
  #lost: AbortController | undefined;
  /** Aborts when the next attempt should not wait for its delay. */
  #hurry: AbortController | undefined;

  constructor(settings: LineSettings, owner: LineOwner) {
    this.#settings = settings;
    this.#owner = owner;
  }

  /** Notes that Redis is alive. Any answer shows that, as a ping's own can be stuck behind many others. */
  heard(): void {
    this.#hasHeard = true;
  }

  /** Gives up the present link and reports why. Another follows after the usual delay. */
  fail(cause: Error): void {
    this.#lost?.abort(cause);
  }

  /** Makes a new link at once. If that ends the present one, there is no report. */
  renew(): void {
    this.#hurry?.abort();
    this.#lost?.abort(RENEWAL);
  }

  /** Makes one link after another, and resolves once the signal has aborted. */
  async run(): Promise<void> {
    const { signal, reporter } = this.#settings;
    const backoff = new Backoff(MIN_DELAY, MAX_DELAY);
    onAbort(signal, () => this.#hurry?.abort());
    while (!signal.aborted) {
      this.#hurry = new AbortController();
      const startedAt = performance.now();
      const cause = await this.#useLink();
      if (cause === RENEWAL) continue;
      if (!signal.aborted) reporter.report('ERR_BACKPLANE_UNAVAILABLE', cause);
      if (performance.now() - startedAt > MAX_DELAY) backoff.reset();
      await pause(backoff.next(), this.#hurry.signal);
    }
  }

  /** Makes a link and keeps it until it ends. Resolves with the cause. */
  async #useLink(): Promise<unknown> {
    const lost = new AbortController();
    this.#lost = lost;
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
      if ((await abortable(isReplica(link), lost.signal)) && !this.#owner.acceptsReplica) throw new ReplicaError();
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

  /** Pings once in each `timeout`, and gives up after a whole one of silence. Returns a function that stops it. */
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
    // setImmediate lets waiting input be read first, so that a blocked event loop is not taken for a silent server.
    const timer = setTimeout(() => setImmediate(check), Math.min(timeout, LONGEST_DELAY));
    return () => {
      isWatching = false;
      clearTimeout(timer);
    };
  }
}
