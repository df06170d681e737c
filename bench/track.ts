// A machine's speed drifts from one second to the next. So entrants take short laps in turns, and it hits all alike.

/** Seconds. */
export const LAP = 0.1;

let free: Promise<unknown> = Promise.resolve();

/** Runs `work` when those who asked earlier are done, with the machine to itself. */
export function inTurn<T>(work: () => Promise<T>): Promise<T> {
  const done = free.then(work);
  free = done.catch(() => {});
  return done;
}

/** Runs laps for about `seconds` in all, and adds up what they count. */
export async function laps(seconds: number, lap: () => Promise<number>): Promise<number> {
  let count = 0;
  for (let left = Math.ceil(seconds / LAP); left > 0; left--) count += await inTurn(lap);
  return count;
}

/** A lap of work that comes in short pieces. */
export async function repeatForLap(work: () => Promise<number>): Promise<number> {
  let count = 0;
  for (const end = performance.now() + LAP * 1000; performance.now() < end; ) count += await work();
  return count;
}
