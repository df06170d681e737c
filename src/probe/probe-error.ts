import { describe } from '../client/errors';
import { ConnectionClosedError, TimeoutError } from '../conn/errors';
import type { Measurement } from './measurement';
import { PHASE_NAMES, type Phase, type Timings } from './timings';

/** The endpoint failed in `phase`. `cause` is the error that the dial or the connection gave. */
export class ProbeError extends Error {
  override readonly name = 'ProbeError';
  /** The code of the cause, such as ERR_TLS, or ERR_CONNECTION_CLOSED if the connection ended. */
  readonly code: string;
  /** The phase that failed. */
  readonly phase: Phase;
  /** The timings so far. That of the failed phase runs up to the failure. */
  readonly timings: Timings;
  /** All else that was learned before the failure. */
  readonly measurement: Measurement;

  constructor(phase: Phase, cause: unknown, measurement: Measurement) {
    const isStuckDial = cause instanceof TimeoutError && cause.code === 'ERR_DIAL_TIMEOUT';
    const where = isStuckDial ? `: the ${PHASE_NAMES[phase]} did not finish` : '';
    super(`${cause instanceof ConnectionClosedError ? cause.message : describe(cause)}${where}`, { cause });
    this.code = codeOf(cause);
    this.phase = phase;
    this.timings = measurement.timings;
    this.measurement = measurement;
  }
}

function codeOf(cause: unknown): string {
  if (cause instanceof ConnectionClosedError) return 'ERR_CONNECTION_CLOSED';
  return String((Object(cause) as { code?: unknown }).code ?? 'ERR_UNKNOWN');
}
