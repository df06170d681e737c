import { nextTick } from '../support/time/real-time';

const DEFAULT_LIMIT = 10;

const waiting = new Set<Slot>();
const taken = new Set<Slot>();

/** One job's place in zlib's thread pool. Places are shared by the whole process, and given out in order. */
export class Slot {
  private readonly limit: number;
  private readonly onTaken: () => void;

  /** Joins the queue. `onTaken` is never called synchronously, nor after `release()`. */
  constructor(limit: number | undefined, onTaken: () => void) {
    const wanted = limit ?? DEFAULT_LIMIT;
    this.limit = wanted > 0 ? wanted : Number.POSITIVE_INFINITY;
    this.onTaken = onTaken;
    waiting.add(this);
    Slot.admit();
  }

  get isTaken(): boolean {
    return taken.has(this);
  }

  /** Gives the place up, or leaves the queue. */
  release(): void {
    if (waiting.delete(this) || taken.delete(this)) Slot.admit();
  }

  private static admit(): void {
    for (const slot of waiting) {
      if (taken.size >= slot.limit) return;
      waiting.delete(slot);
      taken.add(slot);
      nextTick(() => {
        if (slot.isTaken) slot.onTaken();
      });
    }
  }
}
