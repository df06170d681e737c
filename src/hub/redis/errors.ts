import { clearInterval, setInterval } from 'node:timers';
import { describe } from '../../client/errors';

const TEXTS = {
  ERR_BACKPLANE_UNAVAILABLE: 'Redis cannot be reached',
  ERR_BACKPLANE_PUBLISH: 'A message may not have reached the other hubs',
  ERR_BACKPLANE_SUBSCRIBE: 'Redis refused a subscription',
  ERR_BACKPLANE_MESSAGE: 'A message from Redis was ignored',
} as const;

export type BackplaneErrorCode = keyof typeof TEXTS;

/** Something went wrong between this hub and the others. Local subscribers are served all the same. */
export class BackplaneError extends Error {
  override readonly name = 'BackplaneError';
  /** The kind of fault. */
  readonly code: BackplaneErrorCode;
  /** How often it happened since the last report with this code. `cause` is the latest. */
  readonly count: number;

  constructor(code: BackplaneErrorCode, cause: unknown, count = 1) {
    super(`${TEXTS[code]}${count > 1 ? ` (${count} times)` : ''}: ${describe(cause)}`, { cause });
    this.code = code;
    this.count = count;
  }
}

const QUIET_TIME = 5000;

interface Tally {
  count: number;
  cause: unknown;
  readonly timer: NodeJS.Timeout;
}

/** Reports the first fault of a kind at once and sums up those that follow, so that an outage floods no log. */
export class Reporter {
  readonly #onError: (error: BackplaneError) => void;
  readonly #tallies = new Map<BackplaneErrorCode, Tally>();

  constructor(onError: (error: BackplaneError) => void) {
    this.#onError = onError;
  }

  report(code: BackplaneErrorCode, cause: unknown, count = 1): void {
    const tally = this.#tallies.get(code);
    if (tally) {
      tally.count += count;
      tally.cause = cause;
      return;
    }
    const timer = setInterval(() => this.#sumUp(code), QUIET_TIME).unref();
    this.#tallies.set(code, { count, cause, timer });
    this.#sumUp(code);
  }

  /** Reports all that is held back. */
  flush(): void {
    for (const code of this.#tallies.keys()) this.#sumUp(code);
  }

  #sumUp(code: BackplaneErrorCode): void {
    const tally = this.#tallies.get(code) as Tally;
    if (tally.count === 0) {
      clearInterval(tally.timer);
      this.#tallies.delete(code);
      return;
    }
    // It is called later, so that an onError that throws or publishes cannot disturb the work under way.
    process.nextTick(this.#onError, new BackplaneError(code, tally.cause, tally.count));
    tally.count = 0;
  }
}
