import { setInterval } from 'node:timers';
import { now } from './real-time';

/** Milliseconds. */
const PERIOD = 200;

export interface Stalls {
  /** For how many milliseconds in all the event loop has been blocked. */
  total: number;
  lastEndedAt: number;
}

const seen: Stalls = { total: 0, lastEndedAt: -Infinity };
let lastLook: number | undefined;

/** The event loop's stalls since the first call. Short ones go unnoticed. */
export function stalls(): Readonly<Stalls> {
  const time = now();
  if (lastLook === undefined) {
    // This timer reads the clock regularly, so a long gap between two readings means that the loop was blocked.
    setInterval(stalls, PERIOD / 2).unref();
  } else if (time - lastLook > PERIOD) {
    seen.total += time - lastLook;
    seen.lastEndedAt = time;
  }
  lastLook = time;
  return seen;
}
