import { CLOSE, CONTINUATION, OPCODE } from '../../frame/header';
import { ProtocolError } from '../../frame/protocol-error';
import type { FrameSink } from '../../frame/receive/parser';
import { now } from '../../support/time/real-time';
import { stalledTime } from '../../support/time/stalls';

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
  #deafTime: number;

  constructor(rate: number, unit: string, deafTime: number) {
    this.#rate = rate;
    this.#unit = unit;
    // A rate under 1 must still let one message through.
    this.#level = Math.max(rate, 1);
    this.#deafTime = deafTime;
  }

  /**
   * `deafTime` adds up the milliseconds in which this end did not read. What the peer sent then arrives all at once,
   * which is not its fault, so what it earned then is kept beyond the one second's worth.
   */
  take(amount: number, deafTime: number): void {
    if (this.#rate === Infinity) return;
    const time = now();
    const perMillisecond = this.#rate / 1000;
    const most = Math.max(this.#rate, this.#level, 1) + (deafTime - this.#deafTime) * perMillisecond;
    this.#level = Math.min(this.#level + (time - this.#filledAt) * perMillisecond, most) - amount;
    this.#filledAt = time;
    this.#deafTime = deafTime;
    if (this.#level >= 0) return;
    throw new ProtocolError('ERR_MAX_RATE', `The peer sends more than maxRate (${this.#rate} ${this.#unit} a second)`);
  }
}

/** Counts frames on their way to the assembler, and throws at the first one that passes `maxRate`. */
export class RateLimit {
  readonly #messages: Bucket;
  readonly #sent: Bucket;
  readonly #inflated: Bucket;
  #heldSince: number | undefined;
  #heldFor = 0;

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
        this.#sent.take(length, this.#deafTime);
        sink.onFramePart(view, start, length, key, isLast);
      },
    };
  }

  countInflated(length: number): void {
    this.#inflated.take(length, this.#deafTime);
  }

  /** Whether this end is holding input back, because it is paused or lets other connections go first. */
  setHeld(isHeld: boolean): void {
    if (isHeld === (this.#heldSince !== undefined)) return;
    this.#heldFor = this.#heldTime;
    this.#heldSince = isHeld ? now() : undefined;
  }

  get #heldTime(): number {
    return this.#heldFor + (this.#heldSince === undefined ? 0 : now() - this.#heldSince);
  }

  get #deafTime(): number {
    return this.#heldTime + stalledTime();
  }

  #countFrame(first: number, length: number): void {
    const opcode = first & OPCODE;
    if (opcode === CLOSE) return;
    const deafTime = this.#deafTime;
    if (opcode !== CONTINUATION) this.#messages.take(1, deafTime);
    this.#sent.take(length, deafTime);
  }
}
