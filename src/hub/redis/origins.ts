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

export const randomName = (): string => MARK + randomBytes(RANDOM_BYTES).toString('hex');

/** `copy` counts from 1 through the topics of a list, and is 0 for anything else. */
export const originOf = (name: string, copy: number): string => name + copy.toString(16).padStart(4, '0');

export const nameOf = (origin: string): string => (origin.startsWith(MARK) ? origin.slice(0, NAME_DIGITS) : origin);

const copyOf = (origin: string): number =>
  origin.startsWith(MARK) ? Number.parseInt(origin.slice(NAME_DIGITS), 16) : 0;

export type Stamp = Pick<Envelope, 'origin' | 'sequence'>;

/** Keeps each publisher's messages in order. Redis may run commands from an abandoned connection after newer ones. */
export class Sequences {
  readonly #latest = new Map<string, { readonly sequence: number; copy: number }>();

  /** Notes the message, and tells whether it follows all that came from its publisher before. */
  isNew({ origin, sequence }: Stamp): boolean {
    const name = nameOf(origin);
    const copy = copyOf(origin);
    const latest = this.#latest.get(name);
    if (latest === undefined || sequence > latest.sequence) {
      this.#latest.set(name, { sequence, copy });
      if (this.#latest.size > MOST_PUBLISHERS) this.#latest.delete(this.#latest.keys().next().value as string);
      return true;
    }
    if (sequence < latest.sequence || copy <= latest.copy) return false;
    latest.copy = copy;
    return true;
  }

  /** If the message that was just noted is a copy for a list, an object that is the same for all its copies. */
  listOf({ origin }: Stamp): object | undefined {
    return copyOf(origin) === 0 ? undefined : this.#latest.get(nameOf(origin));
  }
}
