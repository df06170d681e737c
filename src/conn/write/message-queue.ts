import { Fifo } from '../../support/fifo';
import { Ledger } from '../../support/ledger';

/** About the bytes that a waiting message takes beside its payload, with its promise and its closures. */
const MESSAGE_OVERHEAD = 1200;

export interface QueuedMessage {
  /** Counts toward the connection's `bufferedAmount` while it waits. */
  readonly size: number;
  send(): void;
  /** The connection began to close first. */
  cancel?(): void;
}

/** The fragments of two messages may not be mixed (RFC 6455 §5.4), so a message waits here for the open one to end. */
export class MessageQueue {
  readonly ledger = new Ledger(MESSAGE_OVERHEAD);
  /** Set by a sender that is next, and has not sent its first fragment yet. */
  isReserved = false;

  readonly #writer: { readonly inMessage: boolean };
  readonly #waiting = new Fifo<QueuedMessage>();

  constructor(writer: { readonly inMessage: boolean }) {
    this.#writer = writer;
  }

  get isBusy(): boolean {
    return this.isReserved || this.#waiting.length > 0;
  }

  add(message: QueuedMessage): void {
    this.#waiting.push(message);
    this.ledger.add(message.size);
    this.advance();
  }

  /** Takes back a message that still waits. */
  remove(message: QueuedMessage): void {
    this.#waiting.remove(message);
    this.ledger.remove(message.size);
  }

  advance(): void {
    while (!this.isReserved && !this.#writer.inMessage && this.#waiting.length > 0) this.#next()?.send();
  }

  cancel(): void {
    while (this.#waiting.length > 0) this.#next()?.cancel?.();
  }

  #next(): QueuedMessage | undefined {
    const message = this.#waiting.shift();
    if (message) this.ledger.remove(message.size);
    return message;
  }
}
