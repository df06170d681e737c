import type { Progress } from '../../../fuzz';
import { dim, type Output, styled } from '../../output/output';

const BAR_WIDTH = 20;
const REDRAW_INTERVAL = 50;

export class ProgressBar {
  readonly #output: Output;
  readonly #time: number;
  readonly #start = performance.now();
  #nextDrawAt = 0;

  /** `time` is the limit on the run, in milliseconds. The bar shows whichever of the two limits is nearer. */
  constructor(output: Output, time = Infinity) {
    this.#output = output;
    this.#time = time;
  }

  draw({ done, total }: Progress, note: string): void {
    if (performance.now() < this.#nextDrawAt) return;
    this.#nextDrawAt = performance.now() + REDRAW_INTERVAL;
    const share = Math.max(done / total, (performance.now() - this.#start) / this.#time);
    const filled = Math.min(Math.round(BAR_WIDTH * share), BAR_WIDTH);
    const count = total === Infinity ? done : `${done}/${total}`;
    // A line that wrapped could not be erased.
    const text = ` ${count} ${note}`.slice(0, Math.max(this.#output.width - BAR_WIDTH - 1, 0));
    this.#output.redraw(styled('cyan', '█'.repeat(filled)), dim('·'.repeat(BAR_WIDTH - filled)), text);
  }

  finish(): void {
    this.#nextDrawAt = Infinity;
    this.#output.redraw();
  }
}
