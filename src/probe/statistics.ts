import { toMicrosecond } from './timings';

/** All the fields except `count` are in milliseconds. */
export interface Statistics {
  count: number;
  min: number;
  mean: number;
  p50: number;
  p90: number;
  p99: number;
  max: number;
  stddev: number;
}

/** Percentiles are over this many of the latest samples, so that a probe can run for months. */
const WINDOW = 100_000;

export class Samples {
  readonly #latest: number[] = [];
  #count = 0;
  #min = Infinity;
  #max = 0;
  #mean = 0;
  #squaredDeviations = 0;

  add(sample: number): void {
    this.#latest[this.#count++ % WINDOW] = sample;
    this.#min = Math.min(this.#min, sample);
    this.#max = Math.max(this.#max, sample);
    // Welford's method, which loses no precision over many samples.
    const deviation = sample - this.#mean;
    this.#mean += deviation / this.#count;
    this.#squaredDeviations += deviation * (sample - this.#mean);
  }

  statistics(): Statistics | undefined {
    if (this.#count === 0) return undefined;
    const sorted = Float64Array.from(this.#latest).sort();
    const nearestRank = (percent: number) => toMicrosecond(sorted[Math.ceil((percent * sorted.length) / 100) - 1]);
    return {
      count: this.#count,
      min: toMicrosecond(this.#min),
      mean: toMicrosecond(this.#mean),
      p50: nearestRank(50),
      p90: nearestRank(90),
      p99: nearestRank(99),
      max: toMicrosecond(this.#max),
      stddev: toMicrosecond(Math.sqrt(this.#squaredDeviations / this.#count)),
    };
  }
}
