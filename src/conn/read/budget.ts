// Keeps one connection from holding the event loop. Whoever works for a connection asks its budget before each step,
// and goes on in the next turn of the loop once the answer is no.
import { currentTurn, nextTick, now } from '../../support/time/real-time';
import { batchesBegun, MOST_BATCH_AGE, timeInScheduledFlushes } from '../write/batch';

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
/** Under the age at which batches are written anyway, after which nothing would be shared. */
const MOST_EXTENSION = MOST_BATCH_AGE - 2;

/**
 * In a process that is busy with other work, turns are few, and a fixed slice would let a connection fall behind for
 * good. So the budgets that ran out in a turn divide this share of the time that they then waited, up to a limit.
 */
const SHARE_OF_WAIT = 1 / 3;
const LONGEST_SLICE = 4;

/** The budgets that ran out in one turn. */
interface Waiters {
  readonly turn: number;
  count: number;
}

let latestWaiters: Waiters = { turn: -1, count: 0 };

export class Budget {
  /** How many steps were allowed in this turn. */
  protected steps = 0;
  protected mostSteps = Infinity;
  protected slice = SLICE;
  #turn = -1;
  #startedAt = 0;
  #batchesBefore = 0;
  #hasPassedSlice = false;
  #limit = FIRST_SLICE;
  #waiters: Waiters | undefined;
  #waitingSince = 0;
  #lastShare = 0;

  /** The first step in a turn is always allowed, so work never stands still. */
  allowsMore(): boolean {
    const turn = currentTurn();
    if (turn !== this.#turn) {
      this.#beginTurn(turn);
    } else if (this.steps >= this.mostSteps || this.#isTimeUp()) {
      this.#beginWait();
      return false;
    }
    this.steps++;
    return true;
  }

  /** Starts this turn's slice, for a step that is taken without asking. */
  begin(): void {
    const turn = currentTurn();
    if (turn !== this.#turn) this.#beginTurn(turn);
  }

  #beginTurn(turn: number): void {
    const time = now();
    const share = this.#waiters ? ((time - this.#waitingSince) * SHARE_OF_WAIT) / this.#waiters.count : 0;
    // One long wait may be a pause or a garbage collection. It takes two in a row to show a busy process.
    this.slice = Math.max(SLICE, Math.min(share, this.#lastShare, LONGEST_SLICE));
    this.#limit = this.#hasPassedSlice ? this.slice : FIRST_SLICE;
    this.#lastShare = share;
    this.#waiters = undefined;
    this.#turn = turn;
    this.#startedAt = time;
    this.#batchesBefore = batchesBegun();
    this.steps = 0;
  }

  #isTimeUp(): boolean {
    if (this.steps >= QUICK_STEPS && this.steps % 2 === 1) return false;
    const elapsed = now() - this.#startedAt;
    if (elapsed <= SLICE) return false;
    this.#hasPassedSlice = true;
    return elapsed > this.#limit + this.extension;
  }

  #beginWait(): void {
    if (this.#waiters) return;
    if (latestWaiters.turn !== this.#turn) latestWaiters = { turn: this.#turn, count: 0 };
    this.#waiters = latestWaiters;
    this.#waiters.count++;
    this.#waitingSince = now();
  }

  protected get hasRunOut(): boolean {
    return this.#waiters !== undefined;
  }

  protected get extension(): number {
    return Math.min((batchesBegun() - this.#batchesBefore) * SLICE_PER_WRITE, MOST_EXTENSION);
  }
}

const FIRST_FRAMES = 64;
const MOST_FRAMES = 512;
/** Fewer frames than this are not worth the time to measure. */
const FEW_FRAMES = 8;
const RESOLVED = Promise.resolve();

/** Leaves out the writes that follow deferred work, as a slice leaves out those that follow a read. */
const workClock = (): number => now() - timeInScheduledFlushes();

/**
 * What a listener does after an `await` runs only once the read is over, too late to cut it short. So this budget
 * measures that work, and allows the next read only as many frames as fit in a slice.
 */
export class ReadBudget extends Budget {
  protected override mostSteps = FIRST_FRAMES;
  #isMeasuring = false;

  endRead(): void {
    const frames = this.steps;
    if (this.#isMeasuring || (frames < FEW_FRAMES && !this.hasRunOut)) return;
    this.#isMeasuring = true;
    const endedAt = workClock();
    const adapt = (): void => {
      const fitting = (frames * (this.slice + this.extension)) / Math.max(workClock() - endedAt, 0);
      this.mostSteps = Math.max(1, Math.floor(Math.min(fitting, MOST_FRAMES)));
      this.#isMeasuring = false;
    };
    // A tick that a microtask asks for comes when no microtask is left.
    RESOLVED.then(() => nextTick(adapt));
  }
}
