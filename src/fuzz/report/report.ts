// Reports are plain data: JSON.stringify() loses nothing.
import type { Finding } from '../finding';
import type { Violation } from '../model/violations';

export interface Progress {
  done: number;
  total: number;
}

export interface CaseResult {
  name: string;
  section: string;
  /** `failed` is a broken MUST, and `warned` a missed SHOULD. */
  status: 'passed' | 'failed' | 'warned' | 'skipped';
  findings: Finding[];
  /** Why nothing could be concluded. */
  skipped?: string;
  ms: number;
}

export interface CheckReport {
  kind: 'check';
  ok: boolean;
  target: string;
  strict: boolean;
  counts: Record<CaseResult['status'], number>;
  cases: CaseResult[];
}

export interface FuzzFailure {
  findings: Finding[];
  /** The rule that the conversation broke on purpose, if any. */
  violation?: Violation;
  compression: boolean;
  frames: { description: string; hex: string }[];
  /** The sizes of the writes, repeated as needed. Empty for one write. */
  chunks: number[];
  /** With the same seed and options, the `replay` option plays just this conversation. */
  replay: string;
}

export interface FuzzReport {
  kind: 'fuzz';
  ok: boolean;
  target: string;
  seed: number;
  echo: boolean;
  strict: boolean;
  /** How many conversations were played, not counting those played while shrinking. */
  runs: number;
  /** How many of them the target ended for a reason of its own. */
  skipped: number;
  /** The first missed SHOULD of each section, where that did not fail the run. */
  warnings: Finding[];
  failure?: FuzzFailure;
  ms: number;
}

export type Report = CheckReport | FuzzReport;
