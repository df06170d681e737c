import { CLOSE, CONTINUATION, OPCODE } from '../../frame/header';
import { ProtocolError } from '../../frame/protocol-error';
import type { FrameSink } from '../../frame/receive/parser';
import { now } from '../../support/time/real-time';
import { stalledTime } from '../../support/time/stalls';
import { Bucket } from './bucket';

/** For each second. Infinity is no limit. */
export interface MaxRate {
  readonly messages: number;
  readonly bytes: number;
}

/** Counts frames on their way to the assembler, and throws at the first one that passes `maxRate`. */
export class RateLimit {
  readonly #messages: Bucket;
  readonly #sent: Bucket;
  readonly #inflated: Bucket;
  #heldSince: number | undefined;
  #heldFor = 0;

  constructor({ messages, bytes }: MaxRate) {
    const time = now();
    const deafTime = this.#deafTime;
    this.#messages = new Bucket(messages, time, deafTime);
    this.#sent = new Bucket(bytes, time, deafTime);
    this.#inflated = new Bucket(bytes, time, deafTime);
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
        this.#take(this.#sent, length, 'bytes');
        sink.onFramePart(view, start, length, key, isLast);
      },
    };
  }

  countInflated(length: number): void {
    this.#take(this.#inflated, length, 'inflated bytes');
  }

  /** Whether this end is holding input back, because it is paused, inflates, or lets other connections go first. */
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
    if (opcode !== CONTINUATION) this.#take(this.#messages, 1, 'messages');
    this.#take(this.#sent, length, 'bytes');
  }

  #take(bucket: Bucket, amount: number, unit: string): void {
    // Without a limit, the clocks need not be read.
    if (bucket.isUnlimited || bucket.take(amount, now(), this.#deafTime)) return;
    throw new ProtocolError('ERR_MAX_RATE', `The peer sends more than maxRate (${bucket.rate} ${unit} a second)`);
  }
}
