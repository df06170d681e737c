// Taken at load, so that a test's fake timers cannot hold frames back. ws needs no timer to send or receive.
import { performance } from 'node:perf_hooks';
import { setImmediate as currentSetImmediate } from 'node:timers';

/**
 * Fake timers may be on before this file loads. Those of Jest, Vitest and Sinon come from one library, which gives each
 * fake a `clock` that holds the function it replaced.
 */
function original<T extends object>(current: T, name: string): T {
  return (current as { clock?: Record<string, T> }).clock?.[`_${name}`] ?? current;
}

export const setImmediate: (callback: () => void) => unknown = original(currentSetImmediate, 'setImmediate');
export const nextTick: <Args extends unknown[]>(callback: (...args: Args) => void, ...args: Args) => void = original(
  process.nextTick,
  'nextTick',
);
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
