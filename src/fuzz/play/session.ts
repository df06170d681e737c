// What check() and fuzz() share: it bounds a run, and notices when the target throws or goes down.
import { setImmediate as nextTurn, setTimeout as sleep } from 'node:timers/promises';
import { abortable, onAbort } from '../../support/abort';
import { type Finding, fault } from '../finding';
import { assertInteger } from '../fuzz-error';
import { type Thrown, watchExceptions } from '../target/exceptions';
import type { Link } from '../target/link';
import type { Target, TargetOptions } from '../target/target';
import { assertAlive, isUnreachable } from './scenario';
import type { Verdict } from './verdict';

export interface RunOptions extends TargetOptions {
  /** A warning fails the run too. Default false. */
  strict?: boolean;
  /** The target's limit on a message, in bytes. Adds cases that hold it to that limit. Default: none. */
  maxPayload?: number;
  /** End the run after this many milliseconds. Default: no limit. */
  time?: number;
  /** Ends the run early. It then resolves with the report so far, which does not pass. Default: none. */
  signal?: AbortSignal;
  /** The path of a file of known failures, which do not fail the run. Default: none. */
  baseline?: string;
  /** Write the failures of this run to `baseline`, so that they are known. Default false. */
  updateBaseline?: boolean;
}

/** Why a run ended early: its `time` was up, its `signal` aborted, or the target went down. */
export type Stop = 'time' | 'signal' | 'down';

/** How long after the last connection the target may still throw or go down because of it, in milliseconds. */
const AFTERMATH = 30;

export class Session {
  stopped: Stop | undefined;
  readonly target: Target;
  readonly #signal: AbortSignal | undefined;
  /** Aborts when the time is up or the signal aborts. */
  readonly #interruption = new AbortController();
  /** The connection of the conversation that is being played. */
  #link: Link | undefined;
  #isPlaying = false;
  #uncaught: Thrown | undefined;
  #logged: Thrown | undefined;
  #wake = (): void => {};

  private constructor(target: Target, signal: AbortSignal | undefined) {
    this.#signal = signal;
    const connect = async () => {
      this.#link = await target.connect();
      return this.#link;
    };
    this.target = { ...target, connect };
  }

  static async run<T>(target: Target, { time, signal }: RunOptions, use: (session: Session) => Promise<T>): Promise<T> {
    if (time !== undefined) assertInteger('time', time, 1);
    const session = new Session(target, signal);
    const timer = time === undefined ? undefined : setTimeout(() => session.#interrupt('time'), time);
    const stopListening = onAbort(signal, () => session.#interrupt('signal'));
    if (signal?.aborted) session.#interrupt('signal');
    const watcher = {
      uncaught: (thrown: Thrown) => session.#onUncaught(thrown),
      logged(thrown: Thrown) {
        session.#logged ??= thrown;
      },
    };
    return watchExceptions(watcher, async () => {
      try {
        return await use(session);
      } finally {
        clearTimeout(timer);
        stopListening();
        session.#link?.destroy();
        // The target's handlers for the end of the last connection have yet to run, and may throw.
        await session.drain(AFTERMATH / 3);
      }
    });
  }

  /** Resolves with undefined if the run is interrupted first. */
  async unlessInterrupted<T>(
    work: () => Promise<T>,
    signal: AbortSignal = this.#interruption.signal,
  ): Promise<T | undefined> {
    if (signal.aborted) return undefined;
    try {
      return await abortable(work(), signal);
    } catch (error) {
      if (!signal.aborted) throw error;
      this.#link?.destroy();
      return undefined;
    }
  }

  /** Plays one conversation, and then waits up to `patience` ms for an exception. Undefined if it was interrupted. */
  async attempt(play: (target: Target) => Promise<Verdict>, patience = 0): Promise<Verdict | undefined> {
    this.#logged = undefined;
    this.#isPlaying = true;
    const verdict = await this.unlessInterrupted(() => play(this.target).catch(asVerdict));
    this.#isPlaying = false;
    if (!verdict) return undefined;
    await this.#awaitException(verdict.findings.length > 0 ? 0 : patience);
    return this.#withFaults(verdict, verdict.findings.length > 0);
  }

  /** What the last conversation did to the target, where that shows only after its connection has ended. */
  async aftermath(patience = AFTERMATH): Promise<Finding[]> {
    if (this.stopped === 'signal' || this.stopped === 'down') return [];
    await this.#awaitException(patience);
    return (await this.#withFaults({ findings: [] }, true))?.findings ?? [];
  }

  /** Lets the exceptions of earlier conversations come and go, so that the next one is not blamed for them. */
  async drain(ms: number): Promise<void> {
    await sleep(ms);
    this.#uncaught = undefined;
  }

  /** A crash explains whatever else went wrong on the connection, so it takes the place of the other findings. */
  async #withFaults(verdict: Verdict, isSuspect: boolean): Promise<Verdict | undefined> {
    const [uncaught, logged] = [this.#uncaught, this.#logged];
    this.#uncaught = undefined;
    const thrown = uncaught && naming(fault(`exception-${uncaught.name}`, 'threw'), uncaught);
    if (!thrown && !isSuspect) return verdict;

    const probe = () => assertAlive(this.target).then(() => ({ findings: [] }), asVerdict);
    // This goes on when the time is up, since a run that has killed its target must not pass.
    const health = await this.unlessInterrupted<Verdict>(probe, this.#signal ?? new AbortController().signal);
    if (!health) return undefined;
    const crash = [...(thrown ? [thrown] : []), ...health.findings];
    if (health.findings.length > 0) this.stopped = 'down';
    if (crash.length > 0) return { ...verdict, skipped: undefined, findings: crash };
    const explain = (finding: Finding) =>
      logged && finding.level === 'fault'
        ? naming({ ...finding, message: `${finding.message} after` }, logged)
        : finding;
    return { ...verdict, findings: verdict.findings.map(explain) };
  }

  async #awaitException(ms: number): Promise<void> {
    // Node reports an unhandled rejection only once the current turn of the event loop is over.
    await nextTurn();
    if (ms === 0 || this.#uncaught || this.stopped === 'signal') return;
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      this.#wake = resolve;
      timer = setTimeout(resolve, ms);
    });
    clearTimeout(timer);
  }

  #onUncaught(thrown: Thrown): void {
    this.#uncaught ??= thrown;
    // The exception may have cut short the code that would answer, so the conversation need not wait for it.
    if (this.#isPlaying) this.#link?.destroy();
    this.#wake();
  }

  #interrupt(reason: Stop): void {
    if (this.stopped !== 'down') this.stopped = this.stopped === 'signal' ? 'signal' : reason;
    this.#interruption.abort();
  }
}

function naming(finding: Finding, { description, location }: Thrown): Finding {
  return { ...finding, message: `${finding.message} ${description}`, ...(location && { location }) };
}

function asVerdict(error: unknown): Verdict {
  if (!isUnreachable(error)) throw error;
  return { findings: [fault('down', `stopped accepting connections. ${error.message}`)], neverOpened: true };
}
