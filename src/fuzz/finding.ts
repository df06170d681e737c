/**
 * How much a finding weighs. `must` and `fault` fail a run, and the others fail only a strict one.
 * - `must` and `should`: the cited section says MUST or SHOULD.
 * - `tolerated`: the section says MUST, but deployments rely on servers that break it.
 * - `advice`: the RFCs have no such rule, and the section is only the nearest one.
 * - `fault`: the application crashed, hung or threw.
 */
export type Level = 'must' | 'should' | 'tolerated' | 'advice' | 'fault';

/** One thing that a target did wrong. */
export interface Finding {
  /** Names the cause, such as `accepted-invalid-utf8`. Reports group by it, and a baseline stores it. */
  id: string;
  level: Level;
  /** Such as `RFC 6455 §5.5.2`, or `application` for a fault. */
  section: string;
  /** May quote the target. The formatters escape it. */
  message: string;
  /** Where the exception behind it was thrown, if the target runs in this process. */
  location?: string;
  /** The baseline lists it, so it does not fail the run. */
  known?: boolean;
}

export const rfc6455 = (section: string): string => `RFC 6455 §${section}`;
export const rfc7692 = (section: string): string => `RFC 7692 §${section}`;

const atLevel =
  (level: Level) =>
  (id: string, section: string, message: string): Finding => ({ id, level, section, message });

export const must = atLevel('must');
export const should = atLevel('should');
export const tolerated = atLevel('tolerated');
export const advice = atLevel('advice');
export const fault = (id: string, message: string): Finding => atLevel('fault')(id, 'application', message);

/** Ends the message of a finding that a longer `timeout` might have spared the target. */
export const withinTimeout = (timeout: number): string => ` within the timeout of ${timeout} ms`;

/** Whether the finding fails a run, unless a baseline lists it. */
export const isSevere = ({ level }: Finding, strict = false): boolean =>
  strict || level === 'must' || level === 'fault';

export const isFailure = (findings: Finding[], strict = false): boolean =>
  findings.some((finding) => !finding.known && isSevere(finding, strict));
