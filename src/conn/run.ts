/**
 * A sequence of frames that never change, such as published ones. Connections that are sent the same frames in the
 * same order arrive at the same Run, so its bytes are joined once for all of them and copied for none.
 */
export class Run {
  static readonly EMPTY: Run = new Run(undefined, new Uint8Array(0));

  readonly size: number;
  readonly #before: Run | undefined;
  readonly #frame: Uint8Array;
  /** One is enough to remember, as a frame goes to all its receivers before the next frame does. */
  #next: Run | undefined;
  #bytes: Buffer | undefined;

  private constructor(before: Run | undefined, frame: Uint8Array) {
    this.size = (before?.size ?? 0) + frame.length;
    this.#before = before;
    this.#frame = frame;
  }

  followedBy(frame: Uint8Array): Run {
    if (this.#next === undefined || this.#next.#frame !== frame) this.#next = new Run(this, frame);
    return this.#next;
  }

  get bytes(): Buffer {
    if (this.#bytes === undefined) {
      const frames: Uint8Array[] = [];
      for (let run: Run | undefined = this; run !== undefined; run = run.#before) frames.push(run.#frame);
      this.#bytes = Buffer.concat(frames.reverse(), this.size);
    }
    return this.#bytes;
  }
}
