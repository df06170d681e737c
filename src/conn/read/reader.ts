import type { Inflater, InflateSink } from '../../deflate/inflater';
import { ownCopy, rangeOf, viewOf } from '../../frame/bytes';
import type { CloseFrame } from '../../frame/close-payload';
import { RSV1 } from '../../frame/header';
import { ProtocolError } from '../../frame/protocol-error';
import { type Boundary, MessageAssembler, type MessageSink } from '../../frame/receive/assembler';
import { FrameParser } from '../../frame/receive/parser';
import type { ReceiveRules } from '../../frame/receive/rules';
import { currentTurn, setImmediate } from '../../support/time/real-time';
import { sharedInput } from '../socket/shared-read';
import { beginRead, endRead } from '../write/batch';
import { ReadBudget } from './budget';
import { type MaxRate, RateLimit } from './rate-limit';

export interface ReaderOwner extends Omit<MessageSink, 'onCompressed'> {
  /** The input broke a rule, and no more of it will be read. */
  onReadFault(error: Error): void;
  /** The reader has done what it can for now. */
  onReadDone(): void;
}

export interface ReaderRules extends ReceiveRules {
  readonly oneEventPerTurn: boolean;
  readonly maxRate: MaxRate | undefined;
}

// Reasons to hold input back.
const PAUSED = 1;
const INFLATING = 2;
const YIELDING = 4;
const STOPPED = 8;

/** Under ws, the rest of a read still arrives after `pause()` or `terminate()`. Here it does if it is this few bytes. */
const LATE_BYTES = 4096;

/** Runs input through the codec and the inflater, and holds it, in order, whenever it has to wait. */
export class Reader implements MessageSink, InflateSink {
  readonly #owner: ReaderOwner;
  readonly #rules: ReaderRules;
  readonly #inflater: Inflater | undefined;
  /** Made when the connection first has more than one frame in a turn. Null for a reader that has no budget. */
  #budget: ReadBudget | undefined | null;
  #lastTurn = -1;
  readonly #rateLimit: RateLimit | undefined;
  // These two are let go between messages, so that a resting connection is smaller.
  #parser: FrameParser | undefined;
  #assembler: MessageAssembler | undefined;
  #maxPayload: number;
  #trustedSize = 0;
  #holds = 0;
  /** The length of the read that is being parsed, or 0. */
  #length = 0;
  #holdsAfterRead = 0;
  #backlog: DataView[] | undefined;
  #isBusy = false;
  /** Tells the application's exceptions, which are not ours to catch, from the peer's faults. */
  #isInOwner = false;
  #inflatingTo: Boundary = 'message';

  constructor(owner: ReaderOwner, rules: ReaderRules, inflater: Inflater | undefined, hasBudget = false) {
    this.#owner = owner;
    this.#rules = rules;
    this.#inflater = inflater;
    this.#budget = hasBudget ? undefined : null;
    this.#maxPayload = rules.maxPayload;
    this.#rateLimit = rules.maxRate && new RateLimit(rules.maxRate);
  }

  get #assemblerNow(): MessageAssembler {
    this.#assembler ??= new MessageAssembler(this, this.#rules, this.#maxPayload, this.#trustedSize);
    return this.#assembler;
  }

  /** Bytes held for a message that has not ended. */
  get held(): number {
    return this.#assembler?.held ?? 0;
  }

  /** Changes the limit on a message's size. If the one that is arriving is past it already, that is a fault. */
  limitTo(maxPayload: number): void {
    this.#maxPayload = maxPayload;
    try {
      this.#assembler?.limitTo(maxPayload);
    } catch (error) {
      this.#owner.onReadFault(error as Error);
    }
  }

  /** Whether the message that is arriving, or else the next one, is handed over piece by piece. */
  setStreaming(isStreaming: boolean): void {
    if (isStreaming) this.#assemblerNow.startStreaming();
    else this.#assembler?.stopStreaming();
  }

  /** How many reads wait to be parsed. */
  get backlog(): number {
    return this.#backlog?.length ?? 0;
  }

  /** Whether only a few bytes wait to be parsed. */
  get isNearlyDone(): boolean {
    return (this.#backlog ?? []).reduce((sum, view) => sum + view.byteLength, this.#restOfRead) <= LATE_BYTES;
  }

  get #restOfRead(): number {
    return this.#length > 0 ? this.#length - (this.#parser?.position ?? 0) : 0;
  }

  /** Whether all input so far has been dealt with. */
  get isIdle(): boolean {
    return this.isStopped || (!this.#isBusy && this.#backlog === undefined && (this.#holds & INFLATING) === 0);
  }

  get isStopped(): boolean {
    return (this.#holds & STOPPED) !== 0;
  }

  read(view: DataView, length: number): void {
    if (this.#holds === 0 && this.#backlog === undefined && !this.#isBusy) {
      this.#parse(view, length);
    } else if (!this.isStopped) {
      this.#backlog ??= [];
      this.#backlog.push(keep(view, 0, length));
    }
    this.#proceed();
  }

  pause(): void {
    this.#holds |= PAUSED;
    this.#inflater?.pause();
    this.#tellRateLimit();
  }

  /** Drops all that is held, and all input from now on. */
  stop(): void {
    // The owner may be waiting for the input to run out, and nothing else would tell it.
    if (!this.isStopped) this.yieldTurn();
    this.#holds |= STOPPED;
    this.#backlog = undefined;
    this.#inflater?.close();
    this.#assembler?.discard();
  }

  pauseSoon(): void {
    if (!this.#holdSoon(PAUSED)) this.pause();
  }

  stopSoon(): void {
    if (!this.#holdSoon(STOPPED)) this.stop();
  }

  /** Puts a hold off until the read that is being parsed has ended, if that is soon. */
  #holdSoon(reason: number): boolean {
    const isSoon = this.#length > 0 && this.#restOfRead <= LATE_BYTES;
    if (isSoon) this.#holdsAfterRead |= reason;
    return isSoon;
  }

  resume(): void {
    this.#holdsAfterRead &= ~PAUSED;
    if ((this.#holds & PAUSED) === 0) return;
    // The caller may be the application, which expects no event from inside its call.
    if (this.#backlog !== undefined) this.yieldTurn();
    this.#holds &= ~PAUSED;
    this.#inflater?.resume();
    this.#tellRateLimit();
  }

  /** Holds input until the event loop has gone round. */
  yieldTurn(): void {
    if (this.#holds & YIELDING) return;
    this.#holds |= YIELDING;
    setImmediate(() => {
      this.#holds &= ~YIELDING;
      this.#proceed();
    });
  }

  #proceed(): void {
    if (this.#isBusy) return;
    while (this.#holds === 0 && this.#backlog !== undefined) {
      const view = this.#backlog.shift() as DataView;
      if (this.#backlog.length === 0) this.#backlog = undefined;
      this.#parse(view, view.byteLength);
    }
    this.#tellRateLimit();
    this.#owner.onReadDone();
  }

  #tellRateLimit(): void {
    this.#rateLimit?.setHeld(this.#holds !== 0);
  }

  #parse(view: DataView, length: number): void {
    const parser = this.#parser ?? this.#newParser();
    this.#isBusy = true;
    this.#length = length;
    parser.position = 0;
    beginRead();
    try {
      while (parser.position < length && this.#holds === 0) {
        if (this.#mayTakeFrame()) parser.step(view, length);
        else this.yieldTurn();
      }
    } catch (error) {
      this.#onThrow(error);
    } finally {
      this.#afterParse(parser, view, length);
      endRead();
      this.#budget?.endRead();
    }
  }

  #mayTakeFrame(): boolean {
    if (this.#budget === undefined) {
      const isFirstInTurn = this.#lastTurn !== currentTurn();
      this.#lastTurn = currentTurn();
      if (isFirstInTurn) return true;
      this.#budget = new ReadBudget();
    }
    return this.#budget === null || this.#budget.allowsMore();
  }

  #newParser(): FrameParser {
    const assembler = this.#assemblerNow;
    this.#parser = new FrameParser(
      this.#rateLimit?.before(assembler) ?? assembler,
      this.#rules,
      this.#inflater ? RSV1 : 0,
    );
    return this.#parser;
  }

  #afterParse(parser: FrameParser, view: DataView, length: number): void {
    const { position } = parser;
    this.#length = 0;
    if (position === length) {
      if (this.#holdsAfterRead & PAUSED) this.pause();
      if (this.#holdsAfterRead & STOPPED) this.stop();
      this.#holdsAfterRead = 0;
    } else if (!this.isStopped) {
      this.#backlog ??= [];
      this.#backlog.unshift(keep(view, position, length - position));
    }
    if (parser.isAtRest) {
      this.#parser = undefined;
      this.#trustedSize = this.#assemblerNow.trustedSize;
      if (this.#assemblerNow.isAtRest) this.#assembler = undefined;
    }
    this.#isBusy = false;
  }

  #onThrow(error: unknown): void {
    if (this.#isInOwner) {
      // The rest of the input is read once the process has dealt with the exception.
      this.#isInOwner = false;
      this.yieldTurn();
      throw error;
    }
    this.stop();
    this.#owner.onReadFault(error as Error);
  }

  #enterOwner(): ReaderOwner {
    if (this.#rules.oneEventPerTurn) this.yieldTurn();
    this.#isInOwner = true;
    return this.#owner;
  }

  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void {
    this.#enterOwner().onMessage(data, isBinary, fragmentEnds);
    this.#isInOwner = false;
  }

  onAscii(text: string): void {
    this.#enterOwner().onAscii?.(text);
    this.#isInOwner = false;
  }

  onPiece(data: Buffer, isBinary: boolean, boundary: Boundary): void {
    this.#owner.onPiece?.(data, isBinary, boundary);
  }

  onPing(payload: Buffer): void {
    this.#enterOwner().onPing(payload);
    this.#isInOwner = false;
  }

  onPong(payload: Buffer): void {
    this.#enterOwner().onPong(payload);
    this.#isInOwner = false;
  }

  onCloseFrame(frame: CloseFrame): void {
    this.stop(); // RFC 6455 §5.5.1: nothing follows a close frame
    this.#enterOwner().onCloseFrame(frame);
    this.#isInOwner = false;
  }

  onCompressed(data: Buffer, boundary: Boundary): void {
    const isWhole = boundary === 'message' && this.#inflatingTo === 'message';
    const output = isWhole ? this.#inflater?.inflateNow(data, this.#assemblerNow.room) : undefined;
    if (output === undefined) {
      this.#inflatingTo = boundary;
      this.#holds |= INFLATING;
      this.#inflater?.write(ownCopy(data), boundary === 'message', this);
      return;
    }
    this.#rateLimit?.countInflated(output.length);
    this.#assemblerNow.addInflated(output);
    this.#assemblerNow.endPiece('message');
  }

  onInflated(chunk: Buffer): void {
    this.#afterInflater(() => {
      this.#rateLimit?.countInflated(chunk.length);
      this.#assemblerNow.addInflated(chunk);
      this.#assemblerNow.endPiece('none');
    });
  }

  onInflateDone(cause?: Error): void {
    this.#holds &= ~INFLATING;
    this.#afterInflater(() => {
      // RFC 7692 §7.2.2
      if (cause)
        throw new ProtocolError('ERR_INVALID_DEFLATE', `A message does not inflate: ${cause.message}`, { cause });
      this.#assemblerNow.endPiece(this.#inflatingTo);
    });
  }

  #afterInflater(step: () => void): void {
    this.#isBusy = true;
    try {
      step();
    } catch (error) {
      this.#onThrow(error);
    } finally {
      this.#isBusy = false;
    }
    this.#proceed();
  }
}

/** A range of input that stays as it is while it waits. */
function keep(view: DataView, start: number, length: number): DataView {
  const bytes = rangeOf(view, start, length);
  return viewOf(view === sharedInput() ? ownCopy(bytes) : bytes);
}
