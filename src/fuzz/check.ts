import type { Case } from './cases/case';
import { closeCases } from './cases/closing';
import { compressionCases } from './cases/compression';
import { fragmentCases, headerCases, largeCases, lengthCases, pingCases } from './cases/framing';
import { handshakeCases } from './cases/opening';
import { failFastCases, utf8Cases } from './cases/text';
import { isFailure, must, rfc6455, type Verdict } from './finding';
import { assertInteger, FuzzError } from './fuzz-error';
import type { Role } from './model/model';
import { isUnreachable, reach } from './play/scenario';
import type { CaseResult, CheckReport, Progress } from './report/report';
import { type ClientTarget, resolveTarget, type ServerTarget, type Target, type TargetOptions } from './target/target';

export interface CheckOptions extends TargetOptions {
  /** A missed SHOULD fails the check too. */
  strict?: boolean;
  /** Run only the cases whose name or section contains this text, in any case. */
  only?: string;
  /** The target's limit on a message, in bytes. Adds cases that hold it to that limit. */
  maxPayload?: number;
  /** Called after each case. */
  onProgress?(progress: Progress & { result: CaseResult }): void;
}

/** Runs the fixed conformance suite against a server or a client, one connection for each case. */
export async function check(subject: ServerTarget | ClientTarget, options: CheckOptions = {}): Promise<CheckReport> {
  const target = resolveTarget(subject, options);
  const cases = select(target.role, options);
  await reach(target);

  const results: CaseResult[] = [];
  const counts = { passed: 0, failed: 0, warned: 0, skipped: 0 };
  for (const testCase of cases) {
    const result = await run(testCase, target);
    results.push(result);
    counts[result.status]++;
    options.onProgress?.({ done: results.length, total: cases.length, result });
  }
  const strict = options.strict ?? false;
  const ok = counts.skipped < cases.length && !results.some(({ findings }) => isFailure(findings, strict));
  return { kind: 'check', ok, target: target.label, strict, counts, cases: results };
}

function select(role: Role, { only = '', maxPayload }: CheckOptions): Case[] {
  if (maxPayload !== undefined) assertInteger('maxPayload', maxPayload, 1, Number.MAX_SAFE_INTEGER);
  const cases = [
    ...handshakeCases(role),
    ...lengthCases(),
    ...headerCases(),
    ...pingCases(),
    ...fragmentCases(),
    ...utf8Cases(),
    ...failFastCases(),
    ...closeCases(),
    ...largeCases(maxPayload),
    ...compressionCases(role),
  ].filter(({ name, section }) => `${name}\n${section}`.toLowerCase().includes(only.toLowerCase()));
  if (cases.length === 0) throw new FuzzError('ERR_FUZZ_INVALID_OPTION', `No case matches "${only}"`);
  return cases;
}

async function run(testCase: Case, target: Target): Promise<CaseResult> {
  const start = performance.now();
  const { findings, skipped } = await testCase.run(target).catch((error: unknown): Verdict => {
    if (!isUnreachable(error)) throw error;
    return { findings: [must(rfc6455('10.7'), `stopped connecting after an earlier case. ${error.message}`)] };
  });
  const status = isFailure(findings) ? 'failed' : findings.length > 0 ? 'warned' : skipped ? 'skipped' : 'passed';
  const { name, section } = testCase;
  return { name, section, status, findings, ...(skipped && { skipped }), ms: Math.round(performance.now() - start) };
}
