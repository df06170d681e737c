const DEFAULT_WAIT = 1000;
const DEFAULT_FEED_TIME = 5000;

/**
 * Decides how long to listen once piped input has ended. Time in which stdout holds up the reading does not count,
 * since the server may have more to say that we are not taking.
 */
export class Linger {
  readonly #wait: number;
  readonly #maxWait: number | undefined;
  #unanswered = 0;
  #lastMessageAt = 0;
  /** When the input had ended, and as many messages had arrived as were sent. Later ones are taken for a feed. */
  #answeredAt = 0;
  #heldUpFor = 0;
  #heldUpSince: number | undefined;

  /** Both are in milliseconds, as given by --wait and --max-wait. */
  constructor(wait = DEFAULT_WAIT, maxWait?: number) {
    this.#wait = wait;
    this.#maxWait = maxWait;
  }

  onSent(): void {
    this.#unanswered++;
  }

  /** `printed` settles once stdout can take the next message. */
  async onMessage(printed: Promise<void>): Promise<void> {
    this.#lastMessageAt = this.#now();
    if (this.#unanswered-- > 0) this.#answeredAt = this.#lastMessageAt;
    this.#heldUpSince = performance.now();
    await printed;
    this.#heldUpFor += performance.now() - this.#heldUpSince;
    this.#heldUpSince = undefined;
  }

  /** Call it at the end of the input. It resolves when it is time to close, with what the server was doing. */
  async over(): Promise<'silent' | 'busy'> {
    const deadline = performance.now() + (this.#maxWait || Infinity);
    const feedTime = this.#maxWait === undefined ? Math.max(DEFAULT_FEED_TIME, 2 * this.#wait) : Infinity;
    this.#lastMessageAt = this.#answeredAt = this.#now();
    for (;;) {
      const untilSilent = this.#lastMessageAt + this.#wait - this.#now();
      const untilLimit = Math.min(this.#answeredAt + feedTime - this.#now(), deadline - performance.now());
      if (untilSilent <= 0 && this.#heldUpSince === undefined) return 'silent';
      if (untilLimit <= 0) return 'busy';
      await new Promise((resolve) => setTimeout(resolve, Math.max(Math.min(untilSilent, untilLimit), 1)));
    }
  }

  /** A clock that stands still while stdout holds up the reading. */
  #now(): number {
    return (this.#heldUpSince ?? performance.now()) - this.#heldUpFor;
  }
}
