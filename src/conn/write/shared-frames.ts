import { allocate, byteLength, EMPTY, viewOf } from '../../frame/bytes';
import { headerSize, writeHeader } from '../../frame/header';

/**
 * A sequence of frames that never change, such as published ones. Connections that are sent the same frames in the
 * same order arrive at the same object, so its bytes are joined once for all of them and copied for none.
 */
export class SharedFrames {
  static readonly EMPTY: SharedFrames = new SharedFrames(undefined, EMPTY);

  readonly #size: number;
  readonly #before: SharedFrames | undefined;
  readonly #frame: Uint8Array;
  /** One is enough to remember, as a frame goes to all its receivers before the next frame does. */
  #next: SharedFrames | undefined;
  #bytes: Uint8Array | undefined;

  private constructor(before: SharedFrames | undefined, frame: Uint8Array) {
    this.#size = (before === undefined ? 0 : before.#size) + frame.length;
    this.#before = before;
    this.#frame = frame;
    if (this.#size === frame.length) this.#bytes = frame;
  }

  followedBy(frame: Uint8Array): SharedFrames {
    if (this.#next === undefined || this.#next.#frame !== frame) this.#next = new SharedFrames(this, frame);
    return this.#next;
  }

  get bytes(): Uint8Array {
    if (this.#bytes === undefined) {
      this.#bytes = allocate(this.#size);
      for (let last: SharedFrames | undefined = this; last !== undefined; last = last.#before) {
        this.#bytes.set(last.#frame, last.#size - last.#frame.length);
      }
    }
    return this.#bytes;
  }
}

/** An unmasked frame in memory of its own, so that it pins nothing else while it waits for a slow receiver. */
export function encodeSharedFrame(flags: number, data: string | Uint8Array): Buffer {
  const length = byteLength(data);
  const frame = allocate(headerSize(length, false) + length);
  const start = writeHeader(viewOf(frame), 0, flags, length, 0);
  if (typeof data === 'string') frame.write(data, start);
  else frame.set(data, start);
  return frame;
}
