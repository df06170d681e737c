import {
  announcedHeaderSize,
  CONTROL,
  FIN,
  headerSize,
  MASK_BIT,
  MAX_CONTROL_PAYLOAD,
  MAX_HEADER_SIZE,
  readLength,
} from '../header';
import { advanceKey, maskWords } from '../masking/mask';
import { ProtocolError } from '../protocol-error';
import { checkFirstByte, checkSecondByte, type ReceiveRules } from './rules';

/** Payloads are passed where they lie, still masked, and are valid only during the call. */
export interface FrameSink {
  /** A frame that is here in full. Control frames always come this way. */
  onFrame(first: number, view: DataView, start: number, length: number, key: number): void;
  /** A data frame whose payload follows in parts. */
  onFrameStart(first: number, length: number): void;
  onFramePart(view: DataView, start: number, length: number, key: number, isLast: boolean): void;
}

/** Finds and checks frames in a byte stream, however it is cut, without copying a payload. */
export class FrameParser {
  /** Where in the view the next `step` starts. It is right even if the sink threw. Set it to 0 for each new view. */
  position = 0;

  readonly #sink: FrameSink;
  readonly #rules: ReceiveRules;
  readonly #allowedBits: number;
  #inMessage = false;
  #payloadLeft = 0;
  #key = 0;
  /** The start of a header or of a control frame, which the end of a read cut off. */
  #stub: DataView | undefined;
  #stubLength = 0;

  constructor(sink: FrameSink, rules: ReceiveRules, allowedBits: number) {
    this.#sink = sink;
    this.#rules = rules;
    this.#allowedBits = allowedBits;
  }

  /** Whether it is between messages, and so could be replaced by a new parser. */
  get isAtRest(): boolean {
    return !this.#inMessage && this.#payloadLeft === 0 && this.#stub === undefined;
  }

  /** Takes one frame, or as much of one as lies before `end`. Throws a ProtocolError at a fault. */
  step(view: DataView, end: number): void {
    if (this.#payloadLeft > 0) this.#takePayload(view, end);
    else if (this.#stub === undefined && end - this.position >= this.#sizeToStart(view, this.position, end)) {
      this.#startFrame(view, this.position, end);
    } else this.#growStub(view, end);
  }

  /** How many bytes must be at hand to start the frame at `at`, as far as can be told. */
  #sizeToStart(view: DataView, at: number, end: number): number {
    if (end - at < 2) return 2;
    const first = view.getUint8(at);
    const second = view.getUint8(at + 1);
    checkFirstByte(first, this.#allowedBits, this.#inMessage);
    checkSecondByte(first, second, this.#rules.isServer);
    return announcedHeaderSize(second) + (first & CONTROL ? readLength(view, at) : 0);
  }

  #startFrame(view: DataView, at: number, end: number): void {
    const first = view.getUint8(at);
    const second = view.getUint8(at + 1);
    const masked = (second & MASK_BIT) !== 0;
    const start = at + announcedHeaderSize(second);
    const length = readLength(view, at);
    const key = masked ? view.getInt32(start - 4, true) : 0;
    if (start - at !== headerSize(length, masked) && this.#rules.minimalLengths) {
      throw new ProtocolError('ERR_LENGTH_NOT_MINIMAL', `Length ${length} is not in its shortest form`, {
        value: length,
      });
    }
    if (!(first & CONTROL)) this.#inMessage = !(first & FIN);

    const isWhole = length <= end - start;
    if (view === this.#stub) this.#stub = undefined;
    else this.position = isWhole ? start + length : start;
    if (isWhole) {
      this.#sink.onFrame(first, view, start, length, key);
    } else {
      this.#payloadLeft = length;
      this.#key = key;
      this.#sink.onFrameStart(first, length);
    }
  }

  #takePayload(view: DataView, end: number): void {
    const start = this.position;
    const length = Math.min(this.#payloadLeft, end - start);
    const key = this.#key;
    this.position += length;
    this.#payloadLeft -= length;
    this.#key = advanceKey(key, length);
    this.#sink.onFramePart(view, start, length, key, this.#payloadLeft === 0);
  }

  #growStub(view: DataView, end: number): void {
    if (this.#stub === undefined) {
      this.#stub = new DataView(new ArrayBuffer(MAX_HEADER_SIZE + MAX_CONTROL_PAYLOAD));
      this.#stubLength = 0;
    }
    const stub = this.#stub;
    const length = Math.min(this.#sizeToStart(stub, 0, this.#stubLength) - this.#stubLength, end - this.position);
    maskWords(view, this.position, stub, this.#stubLength, length, 0);
    this.position += length;
    this.#stubLength += length;
    if (this.#stubLength === this.#sizeToStart(stub, 0, this.#stubLength)) this.#startFrame(stub, 0, this.#stubLength);
  }
}
