import { Fifo } from './fifo';

export interface Turn {
  /** Counts toward the connection's `bufferedAmount` while it waits. */
  readonly size: number;
  take(): void;
  /** The connection began to close first. */
  cancel?(): void;
}

/** The fragments of two messages may not be mixed (RFC 6455 §5.4), so a message waits for the open one to end. */
export class Turns {
  waitingBytes = 0;
  /** Set by a sender that has its turn and has not sent its first fragment yet. */
  isReserved = false;

  readonly #writer: { readonly inMessage: boolean };
  readonly #waiting = new Fifo<Turn>();

  constructor(writer: { readonly inMessage: boolean }) {
    this.#writer = writer;
  }

  get isBusy(): boolean {
    return this.isReserved || this.#waiting.length > 0;
  }

  add(turn: Turn): void {
    this.#waiting.push(turn);
    this.waitingBytes += turn.size;
    this.pass();
  }

  /** Takes back a turn that still waits. */
  remove(turn: Turn): void {
    this.#waiting.remove(turn);
    this.waitingBytes -= turn.size;
  }

  pass(): void {
    while (!this.isReserved && !this.#writer.inMessage && this.#waiting.length > 0) this.#next()?.take();
  }

  cancel(): void {
    while (this.#waiting.length > 0) this.#next()?.cancel?.();
  }

  #next(): Turn | undefined {
    const turn = this.#waiting.shift();
    this.waitingBytes -= turn?.size ?? 0;
    return turn;
  }
}
