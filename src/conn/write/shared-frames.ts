/**
 * A sequence of frames that never change, such as published ones. Connections that are sent the same frames in the
 * same order arrive at the same SharedFrames, so its bytes are joined once for all of them and copied for none.
 */
export class SharedFrames {
  static readonly EMPTY: SharedFrames = new SharedFrames(undefined, new Uint8Array(0));

  readonly size: number;
  readonly #before: SharedFrames | undefined;
  readonly #frame: Uint8Array;
  /** One is enough to remember, as a frame goes to all its receivers before the next frame does. */
  #next: SharedFrames | undefined;
  #bytes: Buffer | undefined;

  private constructor(before: SharedFrames | undefined, frame: Uint8Array) {
    this.size = (before?.size ?? 0) + frame.length;
    this.#before = before;
    this.#frame = frame;
  }

  followedBy(frame: Uint8Array): SharedFrames {
    if (this.#next === undefined || this.#next.#frame !== frame) this.#next = new SharedFrames(this, frame);
    return this.#next;
  }

  get bytes(): Buffer {
    if (this.#bytes === undefined) {
      const frames: Uint8Array[] = [];
      for (let run: SharedFrames | undefined = this; run !== undefined; run = run.#before) frames.push(run.#frame);
      this.#bytes = Buffer.concat(frames.reverse(), this.size);
    }
    return this.#bytes;
  }
}
