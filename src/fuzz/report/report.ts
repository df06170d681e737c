// Reports are plain data: JSON.stringify() loses nothing.
import type { Finding } from '../finding';
import type { Violation } from '../model/violations';
import type { Stop } from '../play/session';
import type { TraceLine } from '../target/trace';

export interface Progress {
  /** How many cases or conversations have been played. */
  done: number;
  /** How many there will be. Infinity for a fuzz run that only `time` bounds. */
  total: number;
}

export interface CaseResult {
  name: string;
  section: string;
  /** `failed` is a broken MUST or a crash, even if the baseline lists it. `warned` is any other finding. */
  status: 'passed' | 'failed' | 'warned' | 'skipped';
  findings: Finding[];
  /** Why nothing could be concluded. */
  skipped?: string;
  /** The handshake and the frames, in both directions. */
  trace: TraceLine[];
  /** How long the case took, in milliseconds. */
  ms: number;
}

export interface CheckReport {
  kind: 'check';
  /** Every case was run, not all were skipped, and none failed that the baseline does not list. */
  ok: boolean;
  target: string;
  strict: boolean;
  counts: Record<CaseResult['status'], number>;
  cases: CaseResult[];
  /** Why the run ended early. The cases that it did not reach are skipped. */
  stopped?: Stop;
  /** The cases that the baseline lists and that now pass. */
  fixed?: string[];
}

export interface FuzzFailure {
  findings: Finding[];
  /** The rule that the conversation broke on purpose, if any. */
  violation?: Violation;
  compression: boolean;
  /** What was sent after the prelude. */
  frames: { description: string; hex: string }[];
  /** The whole messages that these frames carried, in a run with `messages`. Bytes are in hex. */
  messages?: { type: 'text' | 'binary'; data: string }[];
  /** The sizes of the writes, repeated as needed. Empty for one write. */
  chunks: number[];
  /** The kit then dropped the connection without a close frame. */
  hangUp?: boolean;
  /** The name of the case, if the conversation was one of those that check() runs. */
  case?: string;
  /** It did not fail when it was played again, so it may depend on timing or on earlier conversations. */
  unrepeatable?: boolean;
  /** With the same seed and options, the `replay` option plays just this conversation. Empty if it is from the corpus. */
  replay: string;
  /** The corpus file that holds it. */
  file?: string;
}

export interface FuzzReport {
  kind: 'fuzz';
  /** No new failure was found, not every run was skipped, and no signal ended the run. */
  ok: boolean;
  target: string;
  seed: number;
  echo: boolean;
  strict: boolean;
  /** How many conversations were played, not counting those from the corpus or those played while shrinking. */
  runs: number;
  /** How many of them the target ended for a reason of its own. */
  skipped: number;
  /** How many conversations from the corpus were played first. */
  replayed: number;
  /** The first finding of each cause that did not fail the run. Those that the baseline lists are `known`. */
  warnings: Finding[];
  /** Why the run may have tested less than it seems, and what to do about it. */
  notes: string[];
  failure?: FuzzFailure;
  /** The handshake and the frames of the failure, in both directions. */
  trace?: TraceLine[];
  /** Why the run ended before it had played all of its `runs`. */
  stopped?: Stop;
  /** How long the run took, in milliseconds. */
  ms: number;
}

export type Report = CheckReport | FuzzReport;
