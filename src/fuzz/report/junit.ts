import { printable } from '../../support/printable';
import { isFailure } from '../finding';
import { describeFinding } from './causes';
import type { CaseResult, FuzzReport, Report } from './report';
import { textLines } from './text';

/** Makes any text safe as the content or an attribute of XML or HTML. */
export const markup = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

interface JunitCase {
  group: string;
  name: string;
  ms: number;
  outcome?: 'failure' | 'skipped';
  message: string;
  details: string[];
}

/** JUnit XML, which CI systems display. A warning is a failure only in a strict run, and a known failure never is. */
export function formatJunit(report: Report): string {
  const cases =
    report.kind === 'check' ? report.cases.map((result) => checkCase(result, report.strict)) : [fuzzCase(report)];
  const count = (outcome: JunitCase['outcome']) => cases.filter((entry) => entry.outcome === outcome).length;
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="0" skipped="${count('skipped')}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<testsuites>',
    `  <testsuite name="${markup(`framewire ${report.kind} ${report.target}`)}" ${totals}>`,
    ...cases.map((entry) => `    ${testcase(entry)}`),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

function checkCase({ name, section, status, findings, skipped, ms }: CaseResult, strict: boolean): JunitCase {
  const details = findings.map((finding) => `${finding.known ? 'KNOWN ' : ''}${describeFinding(finding)}`);
  const outcome = isFailure(findings, strict) ? 'failure' : status === 'skipped' ? 'skipped' : undefined;
  return { group: section, name, ms, outcome, message: details[0] ?? skipped ?? '', details };
}

function fuzzCase(report: FuzzReport): JunitCase {
  const { seed, ms, ok, failure, stopped } = report;
  const inconclusive = stopped === 'signal' ? 'the run was interrupted' : 'no run came to a verdict';
  const message = failure ? describeFinding(failure.findings[0]) : inconclusive;
  const outcome = ok ? undefined : 'failure';
  return { group: 'fuzz', name: `seed ${seed}`, ms, outcome, message, details: textLines(report) };
}

function testcase({ group, name, ms, outcome, message, details }: JunitCase): string {
  const text = details.map(markup).join('\n');
  const body = outcome
    ? `<${outcome} message="${markup(message)}">${text}</${outcome}>`
    : text && `<system-out>${text}</system-out>`;
  return `<testcase classname="${markup(group)}" name="${markup(name)}" time="${ms / 1000}">${body}</testcase>`;
}
