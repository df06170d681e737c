import { createHash } from 'node:crypto';

/** The random choices of one run. They follow from the seed and the run's number alone, so any run can be replayed. */
export class Random {
  readonly #key: string;
  #pool: Buffer = Buffer.alloc(0);
  #drawn = 0;

  constructor(seed: number, run: number) {
    this.#key = `${seed}:${run}`;
  }

  /** An integer from 0 to `bound` - 1, where `bound` is at most 2^32. */
  below(bound: number): number {
    const offset = (this.#drawn++ * 4) % 64;
    if (offset === 0) this.#pool = createHash('sha512').update(`${this.#key}:${this.#drawn}`).digest();
    return Math.floor((this.#pool.readUInt32BE(offset) / 2 ** 32) * bound);
  }

  oneIn(count: number): boolean {
    return this.below(count) === 0;
  }

  pick<T>(choices: readonly T[]): T {
    return choices[this.below(choices.length)];
  }

  /** Calls one of the functions, each with a chance in proportion to its weight. */
  weighted<T>(...choices: [weight: number, make: () => T][]): T {
    let ticket = this.below(choices.reduce((sum, [weight]) => sum + weight, 0));
    const chosen = choices.find(([weight]) => {
      ticket -= weight;
      return ticket < 0;
    });
    return (chosen ?? choices[0])[1]();
  }

  shuffled<T>(items: readonly T[]): T[] {
    const rest = [...items];
    return items.flatMap(() => rest.splice(this.below(rest.length), 1));
  }
}
