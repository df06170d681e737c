import type { Verdict } from '../finding';
import { converse, type Scenario } from '../play/scenario';
import type { Target } from '../target/target';

export interface Case {
  /** `group: what is sent`. */
  name: string;
  section: string;
  run(target: Target): Promise<Verdict>;
}

/** A case says only what is sent. What has to come of it is the model's to say. */
export function talk(name: string, section: string, frames: Scenario['frames'], rest: Partial<Scenario> = {}): Case {
  return { name, section, run: (target) => converse(target, { frames, ...rest }) };
}

export const repeat = <T>(count: number, value: T): T[] => new Array<T>(count).fill(value);
