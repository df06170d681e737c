// How publishers are named, and what a receiver remembers of each.
//
// A message for a list of topics is published once on each topic's channel. The copies have one sequence number, and
// the last two bytes of the origin number them. To a release that knows no lists, each copy comes from a publisher of
// its own, so it sees no repeat.
import { randomBytes } from 'node:crypto';
import type { Envelope } from './envelope';

/** The first byte of an origin that ends in a copy number. Another scheme would need another mark. */
const MARK = 'f2';
const RANDOM_BYTES = 5;
const NAME_DIGITS = MARK.length + 2 * RANDOM_BYTES;
export const MOST_COPIES = 0xffff;
/** Publishers come and go, so only this many of the latest are remembered. */
const MOST_PUBLISHERS = 4096;
/** Nothing marks a list's last copy, so a list counts as over after this many milliseconds without one. */
const LONGEST_LIST_PAUSE = 30_000;

export const randomName = (): string => MARK + randomBytes(RANDOM_BYTES).toString('hex');

/** `copy` counts from 1 through the topics of a list, and is 0 for anything else. */
export const originOf = (name: string, copy: number): string => name + copy.toString(16).padStart(4, '0');

export const nameOf = (origin: string): string => (origin.startsWith(MARK) ? origin.slice(0, NAME_DIGITS) : origin);

const copyOf = (origin: string): number =>
  origin.startsWith(MARK) ? Number.parseInt(origin.slice(NAME_DIGITS), 16) : 0;

export type Stamp = Pick<Envelope, 'origin' | 'sequence'>;

/** Keeps each publisher's messages in order. Redis may run commands from an abandoned connection after newer ones. */
export class Sequences {
  // Both maps are by publisher, with the one that has been silent the longest first.
  readonly #latest = new Map<string, { readonly sequence: number; copy: number }>();
  readonly #lists = new Map<string, { readonly served: WeakSet<object>; readonly heardAt: number }>();

  /** Notes the message, and tells whether it follows all that came from its publisher before. */
  isNew({ origin, sequence }: Stamp): boolean {
    const name = nameOf(origin);
    const copy = copyOf(origin);
    const latest = this.#latest.get(name);
    if (latest === undefined || sequence > latest.sequence) this.#lists.delete(name);
    else if (sequence < latest.sequence || copy <= latest.copy) return false;
    setLast(this.#latest, name, { sequence, copy });
    if (this.#latest.size > MOST_PUBLISHERS) this.#latest.delete(this.#latest.keys().next().value as string);
    return true;
  }

  /** If the message that was just noted is a copy for a list, the set of those who have had one of its copies. */
  servedBy({ origin }: Stamp): WeakSet<object> | undefined {
    if (copyOf(origin) === 0) return undefined;
    const name = nameOf(origin);
    const served = this.#lists.get(name)?.served ?? new WeakSet();
    const heardAt = performance.now();
    setLast(this.#lists, name, { served, heardAt });
    this.#endListsBefore(heardAt - LONGEST_LIST_PAUSE);
    return served;
  }

  /** Each publisher that has ended would otherwise leave behind a set as large as its last audience. */
  #endListsBefore(time: number): void {
    for (const [name, { heardAt }] of this.#lists) {
      if (heardAt >= time) return;
      this.#lists.delete(name);
      // A copy that still came could reach a connection twice, so none counts as new.
      const latest = this.#latest.get(name);
      if (latest !== undefined) latest.copy = MOST_COPIES;
    }
  }
}

function setLast<T>(map: Map<string, T>, key: string, value: T): void {
  map.delete(key);
  map.set(key, value);
}
