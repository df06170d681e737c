import { setInterval } from 'node:timers';
import { now } from './real-time';

/** Milliseconds. */
const PERIOD = 200;

let stalled = 0;
let lastLook: number | undefined;

/** For how many milliseconds in all the event loop has been blocked since the first call. Short stalls go unnoticed. */
export function stalledTime(): number {
  const time = now();
  // This timer reads the clock regularly, so a long gap between two readings means that the loop was blocked.
  if (lastLook === undefined) setInterval(stalledTime, PERIOD / 2).unref();
  else if (time - lastLook > PERIOD) stalled += time - lastLook;
  lastLook = time;
  return stalled;
}
