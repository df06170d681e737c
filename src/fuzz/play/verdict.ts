import type { Finding } from '../finding';
import type { Violation } from '../model/violations';
import type { RawFrame } from '../raw-frame';
import type { TraceLine } from '../target/trace';

/** What came of one connection. */
export interface Verdict {
  findings: Finding[];
  /** Why nothing could be concluded, as when the target applied a size limit of its own. */
  skipped?: string;
  trace?: TraceLine[];
  /** A valid handshake did not get through, so this connection cannot be what broke the target. */
  neverOpened?: boolean;
  /** The conversation's own frames, without the prelude and the kit's probes. */
  sent?: {
    frames: RawFrame[];
    chunks: number[];
    compression: boolean;
    violation?: Violation;
    /** It has a message, and neither a violation nor a close frame that could get ahead of the application. */
    isOrdinary: boolean;
  };
  /** The close code with which the application turned a message down. */
  refusedWith?: number;
  lateReaction?: LateReaction;
}

/** The first message or close frame that came after the target had answered the last ping. */
export interface LateReaction {
  ms: number;
  isClose: boolean;
}
