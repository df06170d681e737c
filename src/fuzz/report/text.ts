import { printable } from '../../support/printable';
import { type Finding, isFailure } from '../finding';
import { spacedHex } from './describe';
import type { CaseResult, CheckReport, FuzzFailure, FuzzReport, Report } from './report';

const MAX_HEX_BYTES = 48;

const join = (lines: string[]): string => `${lines.map((line) => printable(line)).join('\n')}\n`;
const indent = (line: string): string => `  ${line}`;
const findingLine = ({ level, section, message }: Finding): string => `${level.toUpperCase()} (${section}): ${message}`;

/** For a terminal or a log. Of a check, it lists only the cases that did not pass. */
export function formatText(report: Report): string {
  return join(report.kind === 'check' ? checkLines(report) : fuzzLines(report));
}

export function formatJson(report: Report): string {
  return join(JSON.stringify(report, null, 2).split('\n'));
}

function checkLines({ ok, target, counts, cases }: CheckReport): string[] {
  const lines: string[] = [];
  const skips = new Map<string, number>();
  for (const { name, status, findings, skipped } of cases) {
    if (findings.length > 0) {
      lines.push(`${status === 'failed' ? 'FAIL' : 'WARN'} ${name}`, ...findings.map(findingLine).map(indent));
    } else if (skipped) skips.set(skipped, (skips.get(skipped) ?? 0) + 1);
  }
  for (const [why, count] of skips) lines.push(`SKIP ${count} ${count === 1 ? 'case' : 'cases'}: ${why}`);
  const { passed, failed, warned, skipped } = counts;
  const totals = `${passed} passed, ${failed} broke a MUST, ${warned} missed a SHOULD, ${skipped} skipped`;
  return [...lines, `${ok ? 'PASSED' : 'FAILED'} ${target}: ${totals}`];
}

function fuzzLines(report: FuzzReport): string[] {
  const { ok, target, runs, skipped, seed, warnings, failure } = report;
  return [
    ...warnings.map((warning) => `WARN ${findingLine(warning)}`),
    ...(failure ? failureLines(report, failure) : []),
    `${ok ? 'PASSED' : 'FAILED'} ${target}: seed ${seed}, ${runs} ${runs === 1 ? 'run' : 'runs'}, ${skipped} skipped`,
  ];
}

function failureLines({ seed, echo, strict }: FuzzReport, failure: FuzzFailure): string[] {
  const { findings, violation, compression, frames, chunks, replay } = failure;
  const traits = [
    violation ? `violation: ${violation}` : 'valid',
    ...(compression ? ['with permessage-deflate'] : []),
    ...(chunks.length > 0 ? [`in writes of ${chunks.join(', ')} bytes`] : []),
  ];
  const flags = Object.entries({ echo, strict }).flatMap(([name, on]) => (on ? [name] : []));
  return [
    ...findings.map((finding) => `FAIL ${findingLine(finding)}`),
    `Sent (${traits.join('; ')}):`,
    ...(frames.length === 0 ? ['  nothing but a closing handshake'] : []),
    ...frames.flatMap(({ description, hex }) => {
      const rest = hex.length / 2 > MAX_HEX_BYTES ? ` ... (${hex.length / 2} bytes)` : '';
      return [`  ${description}`, `    ${spacedHex(hex.slice(0, 2 * MAX_HEX_BYTES))}${rest}`];
    }),
    `Replay with: --seed=${seed} --replay=${replay}${flags.map((flag) => ` --${flag}`).join('')}`,
    `         or: { seed: ${seed}, replay: '${replay}'${flags.map((flag) => `, ${flag}: true`).join('')} }`,
  ];
}

const xml = (text: string): string =>
  printable(text).replace(/[&<>"']/g, (character) => `&#${character.charCodeAt(0)};`);

interface JunitCase {
  group: string;
  name: string;
  ms: number;
  outcome?: 'failure' | 'skipped';
  message: string;
  details: string[];
}

/** JUnit XML, which CI systems display. A missed SHOULD is a failure only in a strict run. */
export function formatJunit(report: Report): string {
  const cases =
    report.kind === 'check' ? report.cases.map((result) => checkCase(result, report.strict)) : [fuzzCase(report)];
  const count = (outcome: JunitCase['outcome']) => cases.filter((entry) => entry.outcome === outcome).length;
  const totals = `tests="${cases.length}" failures="${count('failure')}" errors="0" skipped="${count('skipped')}"`;
  return [
    '<?xml version="1.0" encoding="UTF-8"?>',
    '<testsuites>',
    `  <testsuite name="${xml(`framewire ${report.kind} ${report.target}`)}" ${totals}>`,
    ...cases.map((entry) => `    ${testcase(entry)}`),
    '  </testsuite>',
    '</testsuites>\n',
  ].join('\n');
}

function checkCase({ name, section, status, findings, skipped, ms }: CaseResult, strict: boolean): JunitCase {
  const details = findings.map(findingLine);
  const outcome = isFailure(findings, strict) ? 'failure' : status === 'skipped' ? 'skipped' : undefined;
  return { group: section, name, ms, outcome, message: details[0] ?? skipped ?? '', details };
}

function fuzzCase(report: FuzzReport): JunitCase {
  const { seed, ms, ok, failure } = report;
  const message = failure ? findingLine(failure.findings[0]) : 'every run was skipped';
  const outcome = ok ? undefined : 'failure';
  return { group: 'fuzz', name: `seed ${seed}`, ms, outcome, message, details: fuzzLines(report) };
}

function testcase({ group, name, ms, outcome, message, details }: JunitCase): string {
  const text = details.map(xml).join('\n');
  const body = outcome
    ? `<${outcome} message="${xml(message)}">${text}</${outcome}>`
    : text && `<system-out>${text}</system-out>`;
  return `<testcase classname="${xml(group)}" name="${xml(name)}" time="${ms / 1000}">${body}</testcase>`;
}
