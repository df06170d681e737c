/** One line of a handshake, or one frame, as a person reads it. */
export interface TraceLine {
  /** From the kit's side: `sent` went to the target. */
  direction: 'sent' | 'received';
  text: string;
}

const MAX_LINES = 40;
const MAX_LINE_LENGTH = 200;

/** What crossed one connection, in order. It keeps only the first lines of each direction, and counts the rest. */
export class Trace {
  readonly #lines: TraceLine[] = [];
  readonly #counts = { sent: 0, received: 0 };

  /** A function is called only if there is room for its line. */
  add(direction: TraceLine['direction'], ...texts: (string | (() => string))[]): void {
    for (const text of texts) {
      if (++this.#counts[direction] > MAX_LINES) continue;
      this.#lines.push({ direction, text: (typeof text === 'string' ? text : text()).slice(0, MAX_LINE_LENGTH) });
    }
  }

  lines(): TraceLine[] {
    const overflowing = (['sent', 'received'] as const).filter((direction) => this.#counts[direction] > MAX_LINES);
    const rest = overflowing.map((direction) => ({
      direction,
      text: `and ${this.#counts[direction] - MAX_LINES} more`,
    }));
    return [...this.#lines, ...rest];
  }
}
