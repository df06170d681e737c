import type { Linger } from '../play/exchange';
import type { Verdict } from '../play/verdict';
import { SAMPLES_TRIED_ALONE } from './application-plans';
import type { Plan } from './plan';

// All times are in milliseconds.
export const LONGEST_WAIT = 250;
const FIRST_WAIT = 100;
const OCCASIONAL_WAIT = 20;
const OCCASION = 16;
const OBSERVATIONS = 12;

/**
 * Chooses how long to wait for the application before closing a conversation. A handler that awaits a database fails
 * some time after the pong, and the kit would miss its 1011 if it closed first. Waiting long every time would make a
 * run slow, so the first runs and a few later ones wait long and measure the delay, and the others go by that.
 */
export class Pace {
  #delays: number[] = [];
  /** The application sends messages that nobody asked for, so their timing says nothing. */
  #isFeed = false;

  lingerFor(run: number, { steps }: Plan): Linger {
    const delay = Math.max(0, ...this.#delays);
    const usual = Math.min(Math.round(1.5 * delay * (steps.length + 1)), LONGEST_WAIT);
    if (run <= SAMPLES_TRIED_ALONE) return { ms: FIRST_WAIT };
    return run % OCCASION === 0 ? { ms: Math.max(OCCASIONAL_WAIT, usual) } : { ms: usual, untilAnswered: true };
  }

  observe({ steps }: Plan, linger: Linger, { lateReaction }: Verdict): void {
    if (linger.untilAnswered) return;
    if (steps.length === 0) {
      // A greeting comes at once.
      this.#isFeed = lateReaction !== undefined && lateReaction.ms > OCCASIONAL_WAIT;
      return;
    }
    const delay = lateReaction && (lateReaction.isClose || !this.#isFeed) ? Math.min(lateReaction.ms, FIRST_WAIT) : 0;
    this.#delays = [...this.#delays, delay < 0.5 ? 0 : delay].slice(-OBSERVATIONS);
  }
}
