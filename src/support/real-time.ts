// Taken at load, so that a test's fake timers cannot hold frames back. ws needs no timer to send or receive.
import { performance } from 'node:perf_hooks';
import { setImmediate as currentSetImmediate } from 'node:timers';

export const setImmediate: (callback: () => void) => unknown = currentSetImmediate;
export const nextTick: <Args extends unknown[]>(callback: (...args: Args) => void, ...args: Args) => void =
  process.nextTick;
/** Milliseconds, with fractions, on a clock that is never set. */
export const now: () => number = performance.now.bind(performance);

let turn = 0;
let isTurnCounted = false;

/** A number that changes each time the event loop has gone round. */
export function currentTurn(): number {
  if (!isTurnCounted) {
    isTurnCounted = true;
    setImmediate(endTurn);
  }
  return turn;
}

function endTurn(): void {
  isTurnCounted = false;
  // It wraps around while it is still a small integer, which V8 stores without an allocation.
  turn = (turn + 1) & 0x3fffffff;
}
