export function percentile(values: readonly number[], percent: number): number {
  return values.toSorted((a, b) => a - b)[Math.min(values.length - 1, Math.floor((values.length * percent) / 100))];
}

export const median = (values: readonly number[]): number => percentile(values, 50);

/** Each entrant's result in each round, by the entrant's name. The first entrant is the baseline. */
export type Rounds<T = number> = Map<string, T[]>;

const startingAt = <E>(entrants: readonly E[], first: number): E[] =>
  entrants.map((_, index) => entrants[(first + index) % entrants.length]);

/** Runs every entrant once per round, starting with another each time, so that drift in the machine hits all alike. */
export async function alternate<E extends { name: string }, T>(
  entrants: readonly E[],
  rounds: number,
  trial: (entrant: E) => T | Promise<T>,
): Promise<Rounds<T>> {
  const results: Rounds<T> = new Map(entrants.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    for (const entrant of startingAt(entrants, round)) results.get(entrant.name)?.push(await trial(entrant));
  }
  return results;
}

/** The same with all entrants under way at once, for trials that take their laps in turns. */
export async function interleave<E extends { name: string }, T>(
  entrants: readonly E[],
  rounds: number,
  trial: (entrant: E) => Promise<T>,
): Promise<Rounds<T>> {
  const results: Rounds<T> = new Map(entrants.map(({ name }) => [name, []]));
  for (let round = 0; round < rounds; round++) {
    const order = startingAt(entrants, round);
    // So that nobody always runs in the wake of the same one.
    if (round % 2 === 1) order.reverse();
    await Promise.all(order.map(async (entrant) => results.get(entrant.name)?.push(await trial(entrant))));
  }
  return results;
}

export function pick<T>(rounds: Rounds<T>, field: (result: T) => number): Rounds {
  return new Map([...rounds].map(([name, results]) => [name, results.map(field)]));
}

/** An entrant's results as multiples of the baseline's in the same round. */
export function multiples(rounds: Rounds, name: string): number[] {
  const [baseline] = rounds.values();
  return (rounds.get(name) ?? []).map((value, round) => value / baseline[round]);
}
