import { converse, type Scenario } from '../play/scenario';
import type { Verdict } from '../play/verdict';
import type { Target } from '../target/target';

export interface Case {
  /** `group: what is sent`. Baselines and corpus files store it, so it may not change. */
  name: string;
  section: string;
  run(target: Target): Promise<Verdict>;
}

/** A case only lists what is sent. The model works out what the target has to do about it. */
export function talk(name: string, section: string, frames: Scenario['frames'], rest: Partial<Scenario> = {}): Case {
  return { name, section, run: (target) => converse(target, { frames, ...rest }) };
}

export const repeat = <T>(count: number, value: T): T[] => new Array<T>(count).fill(value);
