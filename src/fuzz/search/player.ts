// Plays plans, and remembers the latest, since the harm that one does may show only during another.
import type { Case } from '../cases/case';
import { type Finding, isSevere } from '../finding';
import type { Linger } from '../play/exchange';
import { converse } from '../play/scenario';
import type { Session } from '../play/session';
import { framesOf } from '../play/steps';
import type { Verdict } from '../play/verdict';
import type { Target } from '../target/target';
import { LONGEST_WAIT } from './pace';
import type { Plan } from './plan';

/** A plan, and where it came from. */
export interface Trial {
  plan: Plan;
  /** The number of its run, and then the index of each simpler plan that was chosen. Empty for a corpus file. */
  path: number[];
  file?: string;
}

export interface Outcome extends Trial {
  verdict: Verdict;
  /** The findings that fail a run. */
  failures: Finding[];
  /** When it ended and how long it took, in milliseconds. */
  endedAt: number;
  ms: number;
  unrepeatable?: boolean;
}

export const PATIENT: Linger = { ms: LONGEST_WAIT };
const MAX_SUSPECTS = 200;

export class Player {
  /** The latest conversations that opened, oldest first. */
  #history: Outcome[] = [];

  constructor(
    readonly session: Session,
    private readonly cases: Case[],
    private readonly strict: boolean,
  ) {}

  /** Undefined if the run was interrupted. If the target has gone down, it is the outcome of the plan to blame. */
  async play(trial: Trial, linger: Linger, patience = 0): Promise<Outcome | undefined> {
    const start = performance.now();
    const verdict = await this.session.attempt((target) => this.#perform(target, trial.plan, linger), patience);
    const outcome = this.#outcome(trial, verdict ?? { findings: [] }, performance.now() - start);
    if (this.session.stopped === 'down' && verdict?.neverOpened) return this.blameLast(verdict.findings) ?? outcome;
    this.#history = [...this.#history.slice(-MAX_SUSPECTS), outcome];
    return verdict && outcome;
  }

  /** The last conversation, with findings that showed only after it had ended. */
  blameLast(findings: Finding[]): Outcome | undefined {
    const last = this.#history.at(-1);
    return last && this.#outcome(last, { ...last.verdict, findings }, last.ms);
  }

  /** The conversations that ended shortly before the latest. */
  recent(): Outcome[] {
    const since = (this.#history.at(-1)?.endedAt ?? 0) - LONGEST_WAIT;
    return this.#history.slice(0, -1).filter(({ endedAt }) => endedAt > since);
  }

  #outcome({ plan, path, file }: Trial, verdict: Verdict, ms: number): Outcome {
    // These are the same on every run, and check() reports them.
    const findings = verdict.findings.filter(({ level }) => level !== 'tolerated');
    const failures = findings.filter((finding) => isSevere(finding, this.strict));
    return { plan, path, file, verdict: { ...verdict, findings }, failures, ms, endedAt: performance.now() };
  }

  async #perform(target: Target, plan: Plan, linger: Linger): Promise<Verdict> {
    const { steps, chunks, offer, hangUp, hasOwnMessages } = plan;
    if (plan.case !== undefined) {
      const named = this.cases.find(({ name }) => name === plan.case);
      return named ? named.run(target) : { findings: [], skipped: 'this target has no such case' };
    }
    return converse(target, {
      frames: (compress) => framesOf(steps, compress),
      chunks,
      deflate: offer,
      isCompressionOptional: true,
      hangUp,
      hasOwnMessages,
      linger: hasOwnMessages ? linger : undefined,
    });
  }
}
