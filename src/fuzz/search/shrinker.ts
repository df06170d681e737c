import type { Finding } from '../finding';
import { LONGEST_WAIT } from './pace';
import type { Outcome, Player, Trial } from './player';
import { simplerPlans } from './simpler-plans';

const isException = ({ id }: Finding): boolean => id.startsWith('exception-');

/** Finds the simplest plan that fails for the same cause. If one brings the target down, it gives that one. */
export class Shrinker {
  constructor(
    private readonly player: Player,
    private readonly cause: Finding,
    private readonly deadline: number,
    private readonly onAttempt: () => void,
  ) {}

  get #canGoOn(): boolean {
    return !this.player.session.stopped && performance.now() < this.deadline;
  }

  async shrink(failed: Outcome): Promise<Outcome> {
    const isFault = this.cause.level === 'fault';
    let best = isFault ? await this.#findCulprit(failed) : failed;
    if (!best) return { ...failed, unrepeatable: this.#canGoOn };

    // After a success it goes on from the same place in the list, since the plans before that will mostly pass again.
    for (let skip = 0; this.#canGoOn; ) {
      // The fault came within the time that the best plan took, so twice that is long enough to wait for it.
      const wait = isFault ? Math.min(Math.ceil(2 * best.ms) + 2, LONGEST_WAIT) : 0;
      const simpler = await this.#firstToFail(best, skip, wait);
      if (!simpler && skip === 0) break;
      skip = simpler?.path.at(-1) ?? 0;
      best = simpler ?? best;
    }
    return best;
  }

  async #firstToFail({ plan: parent, path }: Trial, skip: number, wait: number): Promise<Outcome | undefined> {
    let index = -1;
    for (const plan of simplerPlans(parent)) {
      if (++index < skip) continue;
      const outcome = await this.#reproduce({ plan, path: [...path, index] }, wait);
      if (outcome || !this.#canGoOn) return outcome;
    }
    return undefined;
  }

  /** An exception from a timer or a promise may surface while a later conversation is being played. */
  async #findCulprit(failed: Outcome): Promise<Outcome | undefined> {
    let suspects = this.player.recent();
    if (isException(this.cause)) await this.player.session.drain(LONGEST_WAIT);
    const again = await this.#reproduce(failed, LONGEST_WAIT);
    if (again || !isException(this.cause)) return again;
    while (suspects.length > 1 && this.#canGoOn) {
      const half = suspects.slice(0, suspects.length >> 1);
      const found = await this.#anyThrows(half);
      if (found && this.player.session.stopped === 'down') return found;
      suspects = found ? half : suspects.slice(half.length);
    }
    return suspects.length === 1 ? this.#reproduce(suspects[0], LONGEST_WAIT) : undefined;
  }

  /** Plays them in quick succession, and waits for the exception only after the last. */
  async #anyThrows(trials: Trial[]): Promise<Outcome | undefined> {
    for (const trial of trials) {
      const outcome = await this.#reproduce(trial, trial === trials.at(-1) ? LONGEST_WAIT : 0);
      if (!outcome) continue;
      await this.player.session.drain(LONGEST_WAIT);
      return outcome;
    }
    return undefined;
  }

  /** The outcome, if the plan fails for the same cause within `wait` ms or brings the target down. */
  async #reproduce({ plan, path }: Trial, wait: number): Promise<Outcome | undefined> {
    if (!this.#canGoOn) return undefined;
    const { player, cause } = this;
    const outcome = await player.play({ plan, path }, { ms: wait }, isException(cause) ? wait : 0);
    // One conversation may set off several exceptions, and the next must not be blamed for the later ones.
    if (outcome?.failures.some(isException)) await player.session.drain(Math.min(wait, 3 * outcome.ms + 5));
    this.onAttempt();
    const isSame = outcome?.failures.some(({ id, location }) => id === cause.id && location === cause.location);
    return isSame || player.session.stopped === 'down' ? outcome : undefined;
  }
}
