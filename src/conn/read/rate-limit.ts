import { CLOSE, CONTINUATION, OPCODE } from '../../frame/header';
import { ProtocolError } from '../../frame/protocol-error';
import type { FrameSink } from '../../frame/receive/parser';
import { now } from '../../support/real-time';

/** For each second. Infinity is no limit. */
export interface MaxRate {
  readonly messages: number;
  readonly bytes: number;
}

/** Fills at a steady rate, and holds one second's worth. */
class Bucket {
  readonly #rate: number;
  readonly #unit: string;
  #level: number;
  #filledAt = now();

  constructor(rate: number, unit: string) {
    this.#rate = rate;
    this.#level = Math.max(rate, 1);
    this.#unit = unit;
  }

  take(amount: number): void {
    if (this.#rate === Infinity) return;
    // A rate under 1 must still let one message through.
    this.#fill(Math.max(this.#rate, this.#level, 1));
    this.#level -= amount;
    if (this.#level >= 0) return;
    throw new ProtocolError('ERR_MAX_RATE', `The peer sends more than maxRate (${this.#rate} ${this.#unit} a second)`);
  }

  /** Keeps all that was earned since the time `since`, even beyond one second's worth. */
  excuse(since: number): void {
    if (this.#rate === Infinity) return;
    this.#fill(Math.max(this.#rate, this.#level) + ((now() - since) * this.#rate) / 1000);
  }

  #fill(most: number): void {
    const time = now();
    this.#level = Math.min(this.#level + ((time - this.#filledAt) * this.#rate) / 1000, most);
    this.#filledAt = time;
  }
}

/** Counts frames on their way to the assembler, and throws at the first one that passes `maxRate`. */
export class RateLimit {
  readonly #messages: Bucket;
  readonly #sent: Bucket;
  readonly #inflated: Bucket;
  #pausedAt: number | undefined;

  constructor({ messages, bytes }: MaxRate) {
    this.#messages = new Bucket(messages, 'messages');
    this.#sent = new Bucket(bytes, 'bytes');
    this.#inflated = new Bucket(bytes, 'inflated bytes');
  }

  before(sink: FrameSink): FrameSink {
    return {
      onFrame: (first, view, start, length, key) => {
        this.#countFrame(first, length);
        sink.onFrame(first, view, start, length, key);
      },
      onFrameStart: (first, length) => {
        if ((first & OPCODE) !== CONTINUATION) this.#messages.take(1);
        sink.onFrameStart(first, length);
      },
      onFramePart: (view, start, length, key, isLast) => {
        this.#sent.take(length);
        sink.onFramePart(view, start, length, key, isLast);
      },
    };
  }

  countInflated(length: number): void {
    this.#inflated.take(length);
  }

  pause(): void {
    this.#pausedAt ??= now();
  }

  /** What the peer sent while we were not reading now arrives all at once, and that is not its fault. */
  resume(): void {
    for (const bucket of [this.#messages, this.#sent, this.#inflated]) bucket.excuse(this.#pausedAt ?? now());
    this.#pausedAt = undefined;
  }

  #countFrame(first: number, length: number): void {
    const opcode = first & OPCODE;
    if (opcode === CLOSE) return;
    if (opcode !== CONTINUATION) this.#messages.take(1);
    // An empty fragment would otherwise be free.
    this.#sent.take(opcode === CONTINUATION ? Math.max(length, 1) : length);
  }
}
