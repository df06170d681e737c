// The course of a fuzz run: the corpus, then new conversations, until one fails in a way that the baseline does not list.
import type { Baseline } from '../files/baseline';
import type { Finding } from '../finding';
import { Pace } from './pace';
import type { Planner } from './plan';
import { type Outcome, PATIENT, type Player, type Trial } from './player';
import { Shrinker } from './shrinker';
import { signatureOf } from './signature';

export class Search {
  runs = 0;
  skipped = 0;
  replayed = 0;
  /** How many runs sent messages and nothing invalid, and how many of those the application closed with each code. */
  ordinaryRuns = 0;
  readonly refusals = new Map<number, number>();
  /** The code with which it closed on the samples themselves. */
  sessionRefusedWith: number | undefined;
  readonly warnings = new Map<string, Finding>();
  failure: Outcome | undefined;

  constructor(
    private readonly player: Player,
    private readonly baseline: Baseline,
    private readonly shrinkTime: number,
    private readonly onProgress: (isShrinking: boolean) => void,
  ) {}

  get #isOver(): boolean {
    return this.failure !== undefined || this.player.session.stopped !== undefined;
  }

  /** Plays conversations that failed before. They are as simple as they can be already. */
  async replay(trials: Trial[]): Promise<void> {
    for (const trial of trials) {
      const outcome = this.#isOver
        ? undefined
        : await this.player.play(trial, PATIENT, trial.plan.hasOwnMessages ? 20 : 0);
      if (!outcome) return;
      if (trial.file === undefined) this.#count(outcome);
      else this.replayed++;
      await this.#weigh(outcome, 0);
    }
  }

  async explore(planner: Planner, total: number): Promise<void> {
    const pace = new Pace();
    for (let run = 0; run < total && !this.#isOver; run++) {
      const plan = planner(run);
      const linger = pace.lingerFor(run, plan);
      const outcome = await this.player.play({ plan, path: [run] }, linger);
      if (!outcome) return;
      pace.observe(plan, linger, outcome.verdict);
      // If the target was found to be down, the outcome is that of the run before, which has been counted.
      if (outcome.plan === plan) this.#count(outcome);
      await this.#weigh(outcome, this.shrinkTime);
    }
  }

  /** Catches what the last conversations did to the target, where that shows only later. */
  async finish(patience?: number): Promise<void> {
    if (this.failure) return;
    const findings = await this.player.session.aftermath(patience);
    const outcome = findings.length > 0 ? this.player.blameLast(findings) : undefined;
    if (outcome) await this.#weigh(outcome, outcome.path.length === 1 ? this.shrinkTime : 0);
  }

  #count({ plan, verdict: { skipped, sent, refusedWith } }: Outcome): void {
    this.runs++;
    if (skipped) this.skipped++;
    if (plan.isSession) this.sessionRefusedWith = refusedWith;
    if (sent?.isOrdinary) {
      this.ordinaryRuns++;
      if (refusedWith !== undefined) this.refusals.set(refusedWith, (this.refusals.get(refusedWith) ?? 0) + 1);
    }
    this.onProgress(false);
  }

  async #weigh(outcome: Outcome, shrinkTime: number): Promise<void> {
    const { session } = this.player;
    const isDown = () => session.stopped === 'down';
    for (const finding of outcome.verdict.findings) {
      if (!outcome.failures.includes(finding)) this.#warn(finding.id, finding);
    }
    // A broken rule is known by its id. The signature of a fault is only known once it has been shrunk.
    const cause = outcome.failures.find((finding) => finding.level === 'fault' || !this.#isKnown(finding, outcome));
    if (!cause) return;
    const shrinker = new Shrinker(this.player, cause, performance.now() + shrinkTime, () => this.onProgress(true));
    const shrunk = isDown() || shrinkTime === 0 ? outcome : await shrinker.shrink(outcome);
    if (cause.level === 'fault' && !isDown()) {
      // With the run at its end, there was no time to find out whether this is one of the known faults.
      if (session.stopped && this.baseline.mayAccept(cause.id)) return;
      if (this.#isKnown(shrunk.failures.find(({ id }) => id === cause.id) ?? cause, shrunk)) return;
    }
    this.failure = shrunk;
  }

  #isKnown(finding: Finding, { plan }: Outcome): boolean {
    const signature = signatureOf(finding, plan);
    if (!this.baseline.accepts(signature)) return false;
    this.#warn(signature, { ...finding, id: signature, known: true });
    return true;
  }

  #warn(key: string, finding: Finding): void {
    if (!this.warnings.has(key)) this.warnings.set(key, finding);
  }
}
