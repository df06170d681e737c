// Keeps one connection from holding the event loop. Whoever works for a connection asks its budget before each step,
// and goes on in the next turn of the loop once the answer is no.
import { currentTurn, nextTick, now } from '../../support/real-time';
import { batchesBegun } from '../write/batch';

/** Milliseconds of work in one turn. */
const SLICE = 0.5;
/** The same until a budget has been passed once, because code that has not run before is slow through no peer's fault. */
const FIRST_SLICE = 4;

/** So many steps within one slice are quick ones. The clock costs a tenth of each, so it is read for every other. */
const QUICK_STEPS = 16;

/**
 * A message that is passed on to many connections costs a write to each, whether the turn ends now or later. So those
 * writes extend the slice by a little less than they take, and the next messages share them.
 */
const SLICE_PER_WRITE = 0.004;
const MOST_EXTENSION = 10;

export class Budget {
  /** How many steps were allowed in this turn. */
  protected steps = 0;
  #turn = -1;
  #startedAt = 0;
  #batchesBefore = 0;
  #slice = FIRST_SLICE;
  #nextSlice = FIRST_SLICE;

  /** The first step in a turn is always allowed, so work never stands still. */
  allowsMore(): boolean {
    const turn = currentTurn();
    if (turn !== this.#turn) {
      this.#turn = turn;
      this.#startedAt = now();
      this.#batchesBefore = batchesBegun();
      this.#slice = this.#nextSlice;
      this.steps = 0;
    } else if (this.steps < QUICK_STEPS || this.steps % 2 === 0) {
      const elapsed = now() - this.#startedAt;
      if (elapsed > SLICE) {
        this.#nextSlice = SLICE;
        if (elapsed > this.#slice + Math.min(this.writes * SLICE_PER_WRITE, MOST_EXTENSION)) return false;
      }
    }
    this.steps++;
    return true;
  }

  protected get writes(): number {
    return batchesBegun() - this.#batchesBefore;
  }
}

const FIRST_FRAMES = 64;
const MOST_FRAMES = 512;
/** Fewer frames than this are not worth the time to measure. */
const FEW_FRAMES = 8;
/** Deferred work includes the writes that it causes, so each is allowed these milliseconds, which even TLS stays under. */
const SLOW_WRITE = 0.03;
const RESOLVED = Promise.resolve();

/**
 * What a listener does after an `await` runs only once the read is over, too late to cut it short. So this budget
 * measures that work, and allows the next read only as many frames as fit in a slice.
 */
export class ReadBudget extends Budget {
  #mostFrames = FIRST_FRAMES;
  #isMeasuring = false;

  override allowsMore(): boolean {
    return super.allowsMore() && this.steps <= this.#mostFrames;
  }

  endRead(): void {
    const frames = Math.min(this.steps, this.#mostFrames);
    const wasCutShort = this.steps > frames;
    if (this.#isMeasuring || (frames < FEW_FRAMES && !wasCutShort)) return;
    this.#isMeasuring = true;
    const endedAt = now();
    const adapt = (): void => {
      const fitting = (frames * (SLICE + this.writes * SLOW_WRITE)) / (now() - endedAt);
      this.#mostFrames = Math.max(1, Math.floor(Math.min(fitting, MOST_FRAMES)));
      this.#isMeasuring = false;
    };
    // A tick that a microtask asks for comes when no microtask is left.
    RESOLVED.then(() => nextTick(adapt));
  }
}
