/**
 * A peer whose allowance overflows while this end reads has probably caught up, so its credit loses this share of the
 * overflow. The share is small because the peer's link may only have stalled.
 */
const CREDIT_DECAY = 0.1;

/**
 * The allowance behind one of `maxRate`'s limits. It fills at a steady rate, and holds one second's worth.
 *
 * What a peer sends while this end does not read arrives all at once later, which is not the peer's fault. So what
 * overflows in such deaf time is kept as credit. All times are in milliseconds, and `deafTime` is a running total.
 */
export class Bucket {
  readonly rate: number;
  #level: number;
  /** It is spent last, so that the level goes on filling while a slow link brings what piled up. */
  #credit = 0;
  #filledAt: number;
  #deafTime: number;

  constructor(rate: number, time: number, deafTime: number) {
    this.rate = rate;
    this.#level = this.#size;
    this.#filledAt = time;
    this.#deafTime = deafTime;
  }

  /** A rate under 1 must still let one message through. */
  get #size(): number {
    return Math.max(this.rate, 1);
  }

  /** Such a rate cannot be passed, and sums of it could overflow. */
  get isUnlimited(): boolean {
    return this.rate > Number.MAX_SAFE_INTEGER;
  }

  /** Tells whether `amount` was within the allowance. */
  take(amount: number, time: number, deafTime: number): boolean {
    if (this.isUnlimited) return true;
    this.#fill(time, deafTime);
    this.#credit -= Math.max(amount - this.#level, 0);
    this.#level = Math.max(this.#level - amount, 0);
    return this.#credit >= 0;
  }

  #fill(time: number, deafTime: number): void {
    const perMillisecond = this.rate / 1000;
    const filled = this.#level + (time - this.#filledAt) * perMillisecond;
    this.#level = Math.min(filled, this.#size);
    const overflow = filled - this.#level;
    const kept = Math.min(overflow, (deafTime - this.#deafTime) * perMillisecond);
    this.#credit = Math.max(this.#credit - (overflow - kept) * CREDIT_DECAY, 0) + kept;
    this.#filledAt = time;
    this.#deafTime = deafTime;
  }
}
