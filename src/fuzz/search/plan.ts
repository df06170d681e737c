import type { Arbitrary } from 'fast-check';
import { fastCheck } from '../fast-check';
import type { Random } from '../mutate/random';
import type { Step } from '../play/steps';

/** One conversation as plain data, which can be shrunk, saved and played again. */
export interface Plan {
  steps: Step[];
  /** The sizes of the writes, repeated as needed. Empty for one write. */
  chunks: number[];
  /** The permessage-deflate element for the handshake. */
  offer?: string;
  /** Drop the connection at the end, without a close frame. */
  hangUp?: boolean;
  /** The steps carry the user's samples, or mutations of them. */
  hasOwnMessages?: boolean;
  /** The steps are the user's samples as they were given, in their order. */
  isSession?: boolean;
  /** Play the case of check() that has this name, in place of any steps. */
  case?: string;
}

/** Gives the plan for a run, counted from 0. It is the same for the same seed, whatever was played before. */
export type Planner = (run: number) => Plan;

/** Half of the draws lean towards small and extreme values, as fast-check's own first runs do. */
export function draw<T>(random: Random, arbitrary: Arbitrary<T>, count = 1): T[] {
  return fastCheck().sample(arbitrary, { seed: random.below(2 ** 31), numRuns: count, unbiased: random.oneIn(2) });
}
