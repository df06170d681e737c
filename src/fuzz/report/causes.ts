import { type Finding, isSevere } from '../finding';
import type { CaseResult, CheckReport } from './report';

/** The cases that went wrong for one reason. `finding` is that of the first of them. */
export interface Cause {
  label: 'FAIL' | 'WARN' | 'KNOWN';
  finding: Finding;
  cases: CaseResult[];
}

const ORDER = ['FAIL', 'WARN', 'KNOWN'];

export const labelOf = (finding: Finding, strict: boolean): Cause['label'] =>
  finding.known ? 'KNOWN' : isSevere(finding, strict) ? 'FAIL' : 'WARN';

export function causesOf({ cases, strict }: CheckReport): Cause[] {
  const causes = new Map<string, Cause>();
  for (const result of cases) {
    for (const finding of result.findings) {
      const label = labelOf(finding, strict);
      const key = [label, finding.id, finding.level, finding.location].join();
      const cause = causes.get(key) ?? { label, finding, cases: [] };
      if (cause.cases.at(-1) !== result) cause.cases.push(result);
      causes.set(key, cause);
    }
  }
  return [...causes.values()].sort((a, b) => ORDER.indexOf(a.label) - ORDER.indexOf(b.label));
}

export function groupBy<T>(items: T[], keyOf: (item: T) => string): Map<string, T[]> {
  const groups = new Map<string, T[]>();
  for (const item of items) groups.set(keyOf(item), [...(groups.get(keyOf(item)) ?? []), item]);
  return groups;
}

/** Such as `utf-8`, the part of a case's name before the colon. */
export const groupOf = (name: string): string => name.split(':')[0];

export function describeFinding({ level, section, message, location }: Finding): string {
  const basis = level === 'advice' ? `our advice, not a rule of ${section}` : section;
  const weight = level === 'fault' ? '' : `${level.toUpperCase()} `;
  return `${weight}(${basis}): ${message}${location ? `, at ${location}` : ''}`;
}
