import { printable } from '../../support/printable';
import { isFailure } from '../finding';
import { causesOf, describeFinding, groupBy, groupOf, labelOf } from './causes';
import { counted, spacedHex } from './describe';
import type { CheckReport, FuzzFailure, FuzzReport, Report } from './report';

const WIDTH = 80;
const MAX_HEX_BYTES = 48;
const MAX_MESSAGE_LENGTH = 400;
const MAX_NAMES = 6;
const MAX_FRAMES = 24;

/** For a terminal or a log, wrapped at 80 columns. Of a check, it lists only what did not pass, grouped by cause. */
export function formatText(report: Report): string {
  return `${textLines(report).join('\n')}\n`;
}

/** The whole report, with the characters that could drive a terminal escaped. */
export function formatJson(report: Report): string {
  const lines = JSON.stringify(report, null, 2).split('\n');
  return `${lines.map((line) => printable(line)).join('\n')}\n`;
}

export const textLines = (report: Report): string[] => [
  ...(report.kind === 'check' ? checkLines(report) : fuzzLines(report)),
  ...conclusion(report),
];

/** Escapes a line and wraps it between words. A word that is longer than a line stays whole. */
function paragraph(text: string, indent = 0, hanging = indent + 2): string[] {
  const lines: string[] = [];
  for (const word of printable(text).split(' ')) {
    const last = lines.at(-1);
    if (last !== undefined && last.length + 1 + word.length <= WIDTH) lines[lines.length - 1] = `${last} ${word}`;
    else lines.push(' '.repeat(last === undefined ? indent : hanging) + word);
  }
  return lines;
}

export function headline({ ok, stopped, ...report }: Report): 'PASSED' | 'FAILED' | 'STOPPED' {
  const hasFailed =
    report.kind === 'fuzz' ? report.failure : report.cases.some(({ findings }) => isFailure(findings, report.strict));
  return ok ? 'PASSED' : stopped && stopped !== 'down' && !hasFailed ? 'STOPPED' : 'FAILED';
}

export function totals(report: Report): string {
  if (report.kind === 'fuzz') {
    const { seed, runs, skipped, replayed } = report;
    return `seed ${seed}, ${counted(runs, 'run')}, ${skipped} skipped${replayed > 0 ? `, ${replayed} from the corpus` : ''}`;
  }
  const { passed, failed, warned, skipped } = report.counts;
  const known = report.cases.filter(({ status, findings }) => status === 'failed' && !isFailure(findings)).length;
  return `${passed} passed, ${failed} failed${known > 0 ? ` (${known} known)` : ''}, ${warned} warned, ${skipped} skipped`;
}

function conclusion(report: Report): string[] {
  const [start, end] = [`${headline(report)} ${report.target}:`, totals(report)];
  return `${start} ${end}`.length <= WIDTH ? paragraph(`${start} ${end}`) : [...paragraph(start), ...paragraph(end, 2)];
}

/** A long list ends in how many more each group has. The other formats name every case. */
function caseNames(names: string[]): string[] {
  const shown = names.length <= MAX_NAMES ? names : names.slice(0, MAX_NAMES / 2);
  const rest = [...groupBy(names.slice(shown.length), groupOf)].map(([group, { length }]) => `${group} (${length})`);
  const more = rest.length > 0 ? [`and ${names.length - shown.length} more in ${rest.join(', ')}`] : [];
  return [...shown, ...more].flatMap((name) => paragraph(`- ${name}`, 4));
}

/** Leaves no skipped case to be guessed, since nothing is known of it. A group that was skipped whole is named as one. */
function skippedNames(names: string[], { cases }: CheckReport): string[] {
  if (names.length <= MAX_NAMES) return caseNames(names);
  return [...groupBy(names, groupOf)].flatMap(([group, members]) => {
    const isWhole = members.length > 1 && cases.filter(({ name }) => groupOf(name) === group).length === members.length;
    const list = isWhole ? `all ${members.length}` : members.map((name) => name.slice(group.length + 2)).join(' | ');
    return paragraph(`- ${group}: ${list}`, 4);
  });
}

function checkLines(report: CheckReport): string[] {
  const skips = report.cases.filter(({ status }) => status === 'skipped');
  const entry = (title: string, names: string[]) => [...paragraph(title), ...caseNames(names)];
  const { fixed = [] } = report;
  return [
    ...causesOf(report).flatMap(({ label, finding, cases }) =>
      entry(
        `${label} ${describeFinding(finding)}`,
        cases.map(({ name }) => name),
      ),
    ),
    ...[...groupBy(skips, ({ skipped = '' }) => skipped)].flatMap(([why, cases]) => [
      ...paragraph(`SKIP ${counted(cases.length, 'case')}: ${why}`),
      ...skippedNames(
        cases.map(({ name }) => name),
        report,
      ),
    ]),
    ...(fixed.length > 0
      ? entry('NOTE These now pass, and --update-baseline takes them off the baseline:', fixed)
      : []),
  ];
}

export function fuzzLines(report: FuzzReport): string[] {
  const { warnings, notes, failure, strict } = report;
  return [
    ...warnings.flatMap((warning) =>
      paragraph(`${labelOf(warning, strict)} ${warning.known ? `${warning.id}: ` : ''}${describeFinding(warning)}`),
    ),
    ...notes.flatMap((note) => paragraph(`NOTE ${note}`)),
    ...(failure ? failureLines(report, failure) : []),
  ];
}

function failureLines(report: FuzzReport, failure: FuzzFailure): string[] {
  const { findings, violation, compression, chunks } = failure;
  const traits = [
    ...(failure.case === undefined ? [] : [`the case "${failure.case}"`]),
    ...(violation ? [`violation: ${violation}`] : failure.case === undefined ? ['valid'] : []),
    ...(compression ? ['with permessage-deflate'] : []),
    ...(chunks.length > 0 ? [`in writes of ${chunks.join(', ')} bytes`] : []),
  ];
  const sent = sentLines(failure);
  const nothing = failure.case === undefined ? '  no frames of its own' : '  only a handshake';
  const unrepeatable = 'It passed when it was played again, so it may depend on timing or on earlier conversations.';
  return [
    ...findings.flatMap((finding) => paragraph(`FAIL ${describeFinding(finding)}`)),
    ...paragraph(`${report.stopped === 'down' ? 'Sent last' : 'Sent'} (${traits.join('; ')}):`),
    ...(sent.length > 0 ? sent : [nothing]),
    ...(failure.hangUp ? ['  and then hung up without a close frame'] : []),
    ...(failure.unrepeatable ? paragraph(unrepeatable, 0, 0) : []),
    ...replayLines(report, failure),
  ];
}

/** An application's messages are shown as it sees them. Their frames are shown only where those may matter. */
function sentLines({ messages = [], frames, compression }: FuzzFailure): string[] {
  const shortened = (data: string, limit: number, size: number) =>
    data.length > limit ? `${data.slice(0, limit)} ... (${size} bytes)` : data;
  const bytes = (hex: string) =>
    shortened(spacedHex(hex.slice(0, 2 * MAX_HEX_BYTES + 2)), 3 * MAX_HEX_BYTES - 1, hex.length / 2);
  const limited = (entries: string[][]) => [
    ...entries.slice(0, MAX_FRAMES).flat(),
    ...(entries.length > MAX_FRAMES ? [`  and ${entries.length - MAX_FRAMES} more`] : []),
  ];
  const asMessages = limited(
    messages.map(({ type, data }) => {
      const content = type === 'text' ? shortened(data, MAX_MESSAGE_LENGTH, Buffer.byteLength(data)) : bytes(data);
      // The first word is not wrapped, as that would leave the type alone on its line.
      return paragraph(`${type}\u00a0${content || '(empty)'}`, 2).map((line) =>
        line.replace(`${type}\u00a0`, `${type} `),
      );
    }),
  );
  if (messages.length === frames.length && !compression) return asMessages;
  const asFrames = limited(
    frames.map(({ description, hex }) => [...paragraph(description, 2, 6), ...paragraph(bytes(hex), 4, 4)]),
  );
  return messages.length > 0 && frames.length > 0
    ? [...asMessages, 'As these frames:', ...asFrames]
    : [...asMessages, ...asFrames];
}

function replayLines({ seed, echo, strict }: FuzzReport, { replay, file }: FuzzFailure): string[] {
  const saved = file === undefined ? [] : paragraph(`${replay ? 'Saved as' : 'Replayed from'} ${file}`);
  if (!replay) return saved;
  const flags = Object.entries({ echo, strict }).flatMap(([name, isOn]) => (isOn ? [name] : []));
  // These are not wrapped, so that they can be copied.
  return [
    `Replay with: --seed=${seed} --replay=${replay}${flags.map((flag) => ` --${flag}`).join('')}`,
    `         or: { seed: ${seed}, replay: '${replay}'${flags.map((flag) => `, ${flag}: true`).join('')} }`,
    ...saved,
  ];
}
