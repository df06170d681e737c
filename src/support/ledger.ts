/** About the bytes that a queued item takes beside its payload: its Buffer, its ArrayBuffer and its place in the queue. */
export const ITEM_OVERHEAD = 320;

/** Counts what waits in a queue. Each item must own its memory, so that its size is all that it pins. */
export class Ledger {
  /** The bytes of the payloads, without overhead. */
  bytes = 0;
  #items = 0;
  readonly #overhead: number;

  constructor(overhead: number = ITEM_OVERHEAD) {
    this.#overhead = overhead;
  }

  /**
   * The payloads plus the overhead of each item. Limits are compared with this, so that empty items fill a queue too.
   */
  get memory(): number {
    return this.bytes + this.#items * this.#overhead;
  }

  add(size: number): void {
    this.bytes += size;
    this.#items++;
  }

  remove(size: number): void {
    this.bytes -= size;
    this.#items--;
  }
}
