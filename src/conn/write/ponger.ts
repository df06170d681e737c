import { ownCopy } from '../../frame/bytes';
import { BATCH_SIZE, type WriteCallback } from './payload';

export interface PongSender {
  readonly writer: { readonly memory: number };
  pong(payload: Buffer, callback?: WriteCallback): void;
}

/** Answers pings for a peer that is not reading: a few wait in the queue, and then only the latest (RFC 6455 §5.5.3). */
export class Ponger {
  readonly #sender: PongSender;
  readonly #limit: number;
  #pending = 0;
  #owed: Buffer | undefined;

  constructor(sender: PongSender, limit: number) {
    this.#sender = sender;
    this.#limit = limit;
  }

  static isNeeded(sender: PongSender): boolean {
    return sender.writer.memory >= BATCH_SIZE;
  }

  answer(payload: Buffer): void {
    this.#owed = undefined;
    if (!Ponger.isNeeded(this.#sender)) {
      this.#sender.pong(payload);
    } else if (this.#pending >= this.#limit) {
      this.#owed = ownCopy(payload);
    } else {
      this.#pending++;
      this.#sender.pong(payload, () => {
        this.#pending--;
        if (this.#owed) this.answer(this.#owed);
      });
    }
  }
}
