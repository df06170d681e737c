import { constants } from 'node:buffer';
import { allocate, EMPTY, ownCopy, viewOf } from '../bytes';
import { type CloseFrame, decodeClosePayload } from '../close-payload';
import { CLOSE, CONTINUATION, CONTROL, FIN, OPCODE, PING, RSV1, TEXT } from '../header';
import { unmaskInto } from '../masking/mask';
import { ProtocolError } from '../protocol-error';
import { BETWEEN_CHARACTERS, checkUtf8Part, invalidUtf8 } from '../utf8';
import { allocatePayload } from './allocate';
import type { FrameSink } from './parser';
import { borrowPayload, copyPayload, copyText } from './payload';
import type { ReceiveRules } from './rules';

/** Where a piece of a message stops. */
export type Boundary = 'none' | 'frame' | 'message';

/** The sink may keep every Buffer that it is given. Each is all of its own ArrayBuffer. */
export interface MessageSink {
  /** `fragmentEnds` has the offset after each fragment but the last, for a message that came in several. */
  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void;
  /** Takes the place of `onMessage` for short ASCII text, where the rules say `prefersStrings`. */
  onAscii?(text: string): void;
  onPing(payload: Buffer): void;
  onPong(payload: Buffer): void;
  onCloseFrame(frame: CloseFrame): void;
  /** Takes the place of `onMessage` for a message that is streamed. */
  onPiece?(data: Buffer, isBinary: boolean, boundary: Boundary): void;
  /**
   * The sink inflates this, gives the output to `addInflated`, and then calls `endPiece(boundary)`. Unlike the others,
   * this Buffer is valid only during the call.
   */
  onCompressed?(data: Buffer, boundary: Boundary): void;
}

/**
 * A message's buffer is at most this many times the bytes that have arrived, so a peer cannot reserve memory just by
 * announcing a length.
 */
const MOST_RESERVED_PER_BYTE = 16;

/** Joins frames into messages (RFC 6455 §5.4), within the limits (§10.4), and checks their text (§8.1). */
export class MessageAssembler implements FrameSink {
  /**
   * The size of the largest message so far. A peer that has really sent that much gets a whole buffer at once for the
   * next.
   */
  trustedSize: number;

  readonly #sink: MessageSink;
  readonly #rules: ReceiveRules;
  #maxPayload: number;

  /** The first byte of the open message's first frame, or 0 between messages. */
  #first = 0;
  #isFinalFrame = false;
  #isStreaming = false;
  #utf8 = BETWEEN_CHARACTERS;
  #chunks = 0;
  #fragments = 0;
  /** Payload bytes that the open message's headers have announced. */
  #announced = 0;
  /** Bytes of the open message so far, after inflation. */
  #total = 0;
  #buffer = EMPTY;
  #held = 0;
  #fragmentEnds: number[] | undefined;

  constructor(sink: MessageSink, rules: ReceiveRules, maxPayload: number = rules.maxPayload, trustedSize = 0) {
    this.trustedSize = trustedSize;
    this.#sink = sink;
    this.#rules = rules;
    this.#maxPayload = maxPayload;
  }

  /** Whether it is between messages, and so could be replaced by a new one. */
  get isAtRest(): boolean {
    return this.#first === 0 && !this.#isStreaming;
  }

  /** Bytes held for a message that has not ended. */
  get held(): number {
    return this.#held;
  }

  /** How many more bytes the open message may have. */
  get room(): number {
    return this.#maxPayload - this.#total;
  }

  /** Changes the limit, and throws if the open message is past it already. */
  limitTo(maxPayload: number): void {
    this.#maxPayload = maxPayload;
    this.#checkSize(Math.max(this.#announced, this.#total));
  }

  /** Hands over the open message, or else the next one, piece by piece from here on. */
  startStreaming(): void {
    if (this.#isStreaming) return;
    this.#isStreaming = true;
    const isBinary = (this.#first & OPCODE) !== TEXT;
    const ends = this.#fragmentEnds ?? [];
    const data = this.#take();
    for (const [index, piece] of splitAt(data, ends).entries()) {
      if (index < ends.length || piece.length > 0)
        this.#sink.onPiece?.(piece, isBinary, index < ends.length ? 'frame' : 'none');
    }
  }

  /** Takes back `startStreaming`, which is right only while no piece of the message has been handed over. */
  stopStreaming(): void {
    this.#isStreaming = false;
  }

  discard(): void {
    this.#clear();
    this.#first = this.#fragments = this.#announced = this.#total = 0;
  }

  onFrame(first: number, view: DataView, start: number, length: number, key: number): void {
    const opcode = first & OPCODE;
    if (first & CONTROL) {
      this.#onControl(opcode, copyPayload(view, start, length, key, false));
    } else if ((first & (FIN | RSV1)) === FIN && opcode !== CONTINUATION && !this.#isStreaming) {
      // The common case, a message in one frame and one read, needs no state.
      this.#checkSize(length);
      if (opcode === TEXT && this.#rules.prefersStrings) {
        this.#onText(view, start, length, key);
        return;
      }
      const data = copyPayload(view, start, length, key, opcode === TEXT && this.#rules.validateUtf8);
      this.#sink.onMessage(data, opcode !== TEXT, undefined);
    } else {
      this.onFrameStart(first, length);
      this.onFramePart(view, start, length, key, true);
    }
  }

  onFrameStart(first: number, length: number): void {
    if ((first & OPCODE) !== CONTINUATION) this.#first = first;
    this.#isFinalFrame = (first & FIN) !== 0;
    this.#chunks = 0;
    this.#announced += length;
    this.#checkSize(this.#announced);
    const { maxFragments, fragmentFloor } = this.#rules;
    // A streamed message holds none of its fragments.
    if (!this.#isStreaming && ++this.#fragments > maxFragments && this.#announced < this.#fragments * fragmentFloor) {
      throw new ProtocolError(
        'ERR_TOO_MANY_FRAGMENTS',
        `A message has more than maxFragments (${maxFragments}) frames`,
      );
    }
  }

  onFramePart(view: DataView, start: number, length: number, key: number, isLast: boolean): void {
    const { maxChunks } = this.#rules;
    if (++this.#chunks > maxChunks) {
      throw new ProtocolError('ERR_TOO_MANY_CHUNKS', `A frame arrives in more than ${maxChunks} reads`);
    }
    const boundary = !isLast ? 'none' : this.#isFinalFrame ? 'message' : 'frame';
    if (this.#first & RSV1) {
      this.#sink.onCompressed?.(borrowPayload(view, start, length, key), boundary);
    } else {
      this.#append(view, start, length, key);
      this.endPiece(boundary);
    }
  }

  addInflated(chunk: Uint8Array): void {
    this.#checkSize(this.#total + chunk.length);
    this.#append(viewOf(chunk), 0, chunk.length, 0);
  }

  endPiece(boundary: Boundary): void {
    const isBinary = (this.#first & OPCODE) !== TEXT;
    const isStreaming = this.#isStreaming;
    if (boundary === 'message') {
      if (this.#utf8 !== BETWEEN_CHARACTERS) throw invalidUtf8();
      this.#first = this.#fragments = this.#announced = this.#total = 0;
      this.#isStreaming = false;
    }
    if (isStreaming) {
      if (this.#held > 0 || boundary !== 'none') this.#sink.onPiece?.(this.#take(), isBinary, boundary);
    } else if (boundary === 'message') {
      const fragmentEnds = this.#fragmentEnds;
      this.trustedSize = Math.max(this.trustedSize, this.#held);
      this.#sink.onMessage(this.#take(), isBinary, fragmentEnds);
    } else if (boundary === 'frame' && this.#fragments <= this.#rules.maxFragments) {
      // Each recorded boundary may become a Buffer, so none is recorded past the limit. The remaining fragments are
      // handed over as one.
      this.#fragmentEnds ??= [];
      this.#fragmentEnds.push(this.#held);
    }
  }

  #onText(view: DataView, start: number, length: number, key: number): void {
    const text = copyText(view, start, length, key);
    if (typeof text === 'string') this.#sink.onAscii?.(text);
    else this.#sink.onMessage(text, false, undefined);
  }

  #onControl(opcode: number, payload: Buffer): void {
    if (opcode === CLOSE) this.#sink.onCloseFrame(decodeClosePayload(payload, this.#rules));
    else if (opcode === PING) this.#sink.onPing(payload);
    else this.#sink.onPong(payload);
  }

  #checkSize(size: number): void {
    if (size > this.#maxPayload) throw tooBig(`maxPayload (${this.#maxPayload} bytes)`);
  }

  #append(view: DataView, start: number, length: number, key: number): void {
    const at = this.#held;
    this.#total += length;
    if (at + length > this.#buffer.length) this.#grow(at + length);
    this.#held += length;
    unmaskInto(view, start, length, this.#buffer, at, key);
    if ((this.#first & OPCODE) === TEXT && this.#rules.validateUtf8) {
      this.#utf8 = checkUtf8Part(this.#utf8, this.#buffer, at, this.#held);
    }
  }

  /** One buffer for all fragments keeps memory in step with the bytes, however small the pieces are. */
  #grow(needed: number): void {
    if (needed > constants.MAX_LENGTH) throw tooBig('a Buffer can hold');
    const isSizeKnown = this.#isFinalFrame && !(this.#first & RSV1);
    const wanted = isSizeKnown ? this.#announced : Math.max(this.#announced, needed, 2 * this.#held);
    const earned = wanted <= Math.max(needed * MOST_RESERVED_PER_BYTE, this.trustedSize) ? wanted : 2 * needed;
    // A program that streams wants to use little memory, so streaming does not make the allocator keep freed blocks.
    const grown = this.#isStreaming
      ? allocate(needed)
      : allocatePayload(Math.min(earned, this.#maxPayload, constants.MAX_LENGTH));
    if (this.#held > 0) this.#buffer.copy(grown, 0, 0, this.#held);
    this.#buffer = grown;
  }

  /**
   * The unused end of the buffer is uninitialised and may hold old data, so it must not be handed over with the
   * message.
   */
  #take(): Buffer {
    const isExact = this.#held === this.#buffer.length && this.#buffer !== EMPTY;
    const data = isExact ? this.#buffer : ownCopy(this.#buffer.subarray(0, this.#held));
    this.#clear();
    return data;
  }

  #clear(): void {
    this.#buffer = EMPTY;
    this.#held = 0;
    this.#fragmentEnds = undefined;
  }
}

export function tooBig(limit: string): ProtocolError {
  return new ProtocolError('ERR_MESSAGE_TOO_BIG', `A message is larger than ${limit}`);
}

/** The fragments that a message came in, each in memory of its own. */
export function splitAt(data: Buffer, fragmentEnds: readonly number[] = []): Buffer[] {
  if (fragmentEnds.length === 0) return [data];
  return [0, ...fragmentEnds].map((start, index) => ownCopy(data.subarray(start, fragmentEnds[index])));
}
