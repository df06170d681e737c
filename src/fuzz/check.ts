import { allCases } from './cases';
import type { Case } from './cases/case';
import { Baseline } from './files/baseline';
import { isFailure, isSevere } from './finding';
import { FuzzError } from './fuzz-error';
import { reach } from './play/scenario';
import { type RunOptions, Session } from './play/session';
import type { Verdict } from './play/verdict';
import type { CaseResult, CheckReport, Progress } from './report/report';
import { type ClientTarget, resolveTarget, type ServerTarget } from './target/target';

export interface CheckOptions extends RunOptions {
  /** Run only the cases whose name or section contains this text, or one of these, in any case. Default: all. */
  only?: string | readonly string[];
  /** Called after each case. Default: none. */
  onProgress?(progress: Progress & { result: CaseResult }): void;
}

const NOT_RUN = {
  time: 'not run, as the time was up',
  signal: 'not run, as the run was interrupted',
  down: 'not run, as the target had gone down',
};

/** Runs the fixed conformance suite against a server or a client, one connection for each case. */
export async function check(subject: ServerTarget | ClientTarget, options: CheckOptions = {}): Promise<CheckReport> {
  const { strict = false } = options;
  const target = resolveTarget(subject, options);
  const cases = select(allCases(target.role, options.maxPayload), [options.only ?? []].flat());
  const baseline = await Baseline.open(options);
  const { played, stop } = await Session.run(target, options, (session) => playAll(session, cases, options));

  if (stop !== 'signal') await baseline.updateCases(played, strict);
  const skipped = stop && NOT_RUN[stop];
  const results = [
    ...played.map((result) => baseline.markCase(result)),
    ...cases.slice(played.length).map((testCase) => resultOf(testCase, { findings: [], skipped }, 0)),
  ];
  const counts = { passed: 0, failed: 0, warned: 0, skipped: 0 };
  for (const { status } of results) counts[status]++;
  const ok = !stop && counts.skipped < cases.length && !results.some(({ findings }) => isFailure(findings, strict));
  const fixed = baseline.fixedAmong(played);
  return {
    kind: 'check',
    ok,
    target: target.label,
    strict,
    counts,
    cases: results,
    ...(stop && { stopped: stop }),
    ...(fixed.length > 0 && { fixed }),
  };
}

function select(cases: Case[], only: string[]): Case[] {
  const matches = ({ name, section }: Case, text: string) =>
    `${name}\n${section}`.toLowerCase().includes(text.toLowerCase());
  const unmatched = only.find((text) => !cases.some((testCase) => matches(testCase, text)));
  if (unmatched !== undefined) throw new FuzzError('ERR_FUZZ_INVALID_OPTION', `No case matches "${unmatched}"`);
  return cases.filter((testCase) => only.length === 0 || only.some((text) => matches(testCase, text)));
}

async function playAll(session: Session, cases: Case[], { onProgress }: CheckOptions) {
  const played: CaseResult[] = [];
  const blameLast = ({ findings }: Verdict): void => {
    const last = played.at(-1);
    if (last && findings.length > 0) played[played.length - 1] = resultOf(last, { ...last, findings }, last.ms);
  };

  await session.unlessInterrupted(() => reach(session.target));
  for (const testCase of cases) {
    const start = performance.now();
    const verdict = session.stopped ? undefined : await session.attempt(testCase.run);
    if (!verdict) break;
    if (session.stopped === 'down' && verdict.neverOpened && played.length > 0) {
      blameLast(verdict);
      break;
    }
    const result = resultOf(testCase, verdict, Math.round(performance.now() - start));
    played.push(result);
    onProgress?.({ done: played.length, total: cases.length, result });
  }
  blameLast({ findings: await session.aftermath() });
  return { played, stop: played.length < cases.length || session.stopped === 'down' ? session.stopped : undefined };
}

function resultOf({ name, section }: Pick<Case, 'name' | 'section'>, verdict: Verdict, ms: number): CaseResult {
  const { findings, skipped, trace = [] } = verdict;
  const isBroken = findings.some((finding) => isSevere(finding));
  const status = isBroken ? 'failed' : findings.length > 0 ? 'warned' : skipped ? 'skipped' : 'passed';
  return { name, section, status, findings, ...(skipped && { skipped }), trace, ms };
}
