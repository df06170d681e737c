import { CLOSE, CONTINUATION, OPCODE } from '../../frame/header';
import { ProtocolError } from '../../frame/protocol-error';
import type { FrameSink } from '../../frame/receive/parser';
import { now } from '../../support/time/real-time';
import { stalls } from '../../support/time/stalls';

/** For each second. Infinity is no limit. */
export interface MaxRate {
  readonly messages: number;
  readonly bytes: number;
}

/** Input that piled up in the kernel has been read within this many milliseconds of reading again. */
const TIME_TO_CATCH_UP = 1000;

/** The time in which this end did not read. What the peer sent then arrives all at once, which is not its fault. */
class DeafTime {
  #heldSince: number | undefined;
  #heldFor = 0;
  #releasedAt = -Infinity;

  setHeld(isHeld: boolean): void {
    if (isHeld) {
      this.#heldSince ??= now();
    } else if (this.#heldSince !== undefined) {
      this.#releasedAt = now();
      this.#heldFor += this.#releasedAt - this.#heldSince;
      this.#heldSince = undefined;
    }
  }

  /** Milliseconds so far. */
  totalAt(time: number): number {
    return this.#heldFor + (time - (this.#heldSince ?? time)) + stalls().total;
  }

  hasCaughtUpAt(time: number): boolean {
    return this.#heldSince === undefined && time - Math.max(this.#releasedAt, stalls().lastEndedAt) > TIME_TO_CATCH_UP;
  }
}

/** Fills at a steady rate, and holds one second's worth. Until this end has caught up, it holds the deaf time's too. */
class Bucket {
  readonly #rate: number;
  readonly #unit: string;
  readonly #deafTime: DeafTime;
  /** A rate under 1 must still let one message through. */
  readonly #size: number;
  #level: number;
  #filledAt = now();
  #deafBefore: number;

  constructor(rate: number, unit: string, deafTime: DeafTime) {
    this.#rate = rate;
    this.#unit = unit;
    this.#deafTime = deafTime;
    this.#level = this.#size = Math.max(rate, 1);
    this.#deafBefore = deafTime.totalAt(this.#filledAt);
  }

  take(amount: number): void {
    if (this.#rate === Infinity) return;
    const time = now();
    const perMillisecond = this.#rate / 1000;
    const deaf = this.#deafTime.totalAt(time);
    const most = this.#deafTime.hasCaughtUpAt(time)
      ? this.#size
      : Math.max(this.#size, this.#level) + (deaf - this.#deafBefore) * perMillisecond;
    this.#level = Math.min(this.#level + (time - this.#filledAt) * perMillisecond, most) - amount;
    this.#filledAt = time;
    this.#deafBefore = deaf;
    if (this.#level >= 0) return;
    throw new ProtocolError('ERR_MAX_RATE', `The peer sends more than maxRate (${this.#rate} ${this.#unit} a second)`);
  }
}

/** Counts frames on their way to the assembler, and throws at the first one that passes `maxRate`. */
export class RateLimit {
  readonly #deafTime = new DeafTime();
  readonly #messages: Bucket;
  readonly #sent: Bucket;
  readonly #inflated: Bucket;

  constructor({ messages, bytes }: MaxRate) {
    this.#messages = new Bucket(messages, 'messages', this.#deafTime);
    this.#sent = new Bucket(bytes, 'bytes', this.#deafTime);
    this.#inflated = new Bucket(bytes, 'inflated bytes', this.#deafTime);
  }

  before(sink: FrameSink): FrameSink {
    return {
      onFrame: (first, view, start, length, key) => {
        // An empty frame would otherwise be free.
        this.#countFrame(first, Math.max(length, 1));
        sink.onFrame(first, view, start, length, key);
      },
      onFrameStart: (first, length) => {
        this.#countFrame(first, 0);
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

  /** Whether the reader is holding input back, for any reason. */
  setHeld(isHeld: boolean): void {
    this.#deafTime.setHeld(isHeld);
  }

  #countFrame(first: number, length: number): void {
    const opcode = first & OPCODE;
    if (opcode === CLOSE) return;
    if (opcode !== CONTINUATION) this.#messages.take(1);
    this.#sent.take(length);
  }
}
