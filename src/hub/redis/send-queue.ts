import { Fifo } from '../../support/fifo';
import type { Link } from './clients';

/** Covers the objects that a waiting message needs beside its bytes, so that empty messages fill the queue too. */
const COMMAND_SIZE = 1024;

// The client libraries add memory that we cannot count. ioredis copies each command into Node's Buffer pool, where it
// keeps a whole pool buffer alive. So they get only a few batches at a time, and a batch's copies lie side by side.
const MOST_BATCHES = 16;
const MOST_SENT_BYTES = 2 * 1024 * 1024;

export interface Command {
  readonly channel: string;
  readonly message: Buffer;
}

/** A string takes up to two bytes for each character. */
export const weightOf = (channel: string, bytes: number): number => 2 * channel.length + bytes + COMMAND_SIZE;

/** The PUBLISH commands for one connection that Redis has not answered, in order. */
export class SendQueue {
  /** How many there are, and their weight. */
  count = 0;
  bytes = 0;

  readonly #onAnswer: (command: Command, refusal: unknown) => void;
  #waiting = new Fifo<Command>();
  #link: Link | undefined;
  #batches = 0;
  #sentBytes = 0;

  constructor(onAnswer: (command: Command, refusal: unknown) => void) {
    this.#onAnswer = onAnswer;
  }

  push(command: Command): void {
    this.count++;
    this.bytes += weightOf(command.channel, command.message.length);
    this.#waiting.push(command);
    this.#sendBatch();
  }

  start(link: Link): void {
    this.#link = link;
    this.#sendBatch();
  }

  /** Drops all commands. Answers that still come are ignored. */
  stop(): void {
    this.#link = undefined;
    this.#waiting = new Fifo();
    this.count = this.bytes = this.#batches = this.#sentBytes = 0;
  }

  #sendBatch(): void {
    const link = this.#link;
    if (link === undefined || this.#batches === MOST_BATCHES || !this.#canSendMore()) return;
    this.#batches++;
    for (let isLast = false; !isLast; ) {
      const command = this.#waiting.shift() as Command;
      const weight = weightOf(command.channel, command.message.length);
      this.#sentBytes += weight;
      isLast = !this.#canSendMore();
      this.#send(link, command, weight, isLast);
    }
  }

  #canSendMore(): boolean {
    return this.#waiting.length > 0 && this.#sentBytes < MOST_SENT_BYTES;
  }

  #send(link: Link, command: Command, weight: number, endsBatch: boolean): void {
    const settle = (refusal: unknown): void => {
      if (this.#link !== link) return;
      this.count--;
      this.bytes -= weight;
      this.#sentBytes -= weight;
      if (endsBatch) this.#batches--;
      this.#onAnswer(command, refusal);
      if (endsBatch) this.#sendBatch();
    };
    link.publish(command.channel, command.message).then(() => settle(undefined), settle);
  }
}
