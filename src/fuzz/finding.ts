export type Level = 'must' | 'should';

/** One way in which a target departed from the RFCs. */
export interface Finding {
  level: Level;
  /** Such as `RFC 6455 §5.5.2`. */
  section: string;
  /** May quote the target. The formatters escape it. */
  message: string;
}

export interface Verdict {
  findings: Finding[];
  /** Why nothing could be concluded, as when the target applied a size limit of its own. */
  skipped?: string;
}

export const rfc6455 = (section: string): string => `RFC 6455 §${section}`;
export const rfc7692 = (section: string): string => `RFC 7692 §${section}`;

export const must = (section: string, message: string): Finding => ({ level: 'must', section, message });
export const should = (section: string, message: string): Finding => ({ level: 'should', section, message });

export function isFailure(findings: Finding[], strict = false): boolean {
  return findings.some((finding) => strict || finding.level === 'must');
}
