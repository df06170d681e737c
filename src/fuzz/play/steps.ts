import { type Compress, type DeflateStyle, fragment, type RawFrame } from '../raw-frame';

/** One frame as it is, or one whole message together with the way in which it is sent. */
export interface Step {
  frame: RawFrame;
  /** The sizes of all fragments but the last. */
  sizes?: number[];
  /** How to compress it. It goes uncompressed without this. */
  deflate?: DeflateStyle;
  /** Control frames, of which one goes into each gap between fragments. */
  between?: RawFrame[];
}

export function framesOf(steps: Step[], compress: Compress): RawFrame[] {
  return steps.flatMap(({ frame, sizes = [], deflate, between = [] }) => {
    const whole = deflate ? compress(frame, deflate) : frame;
    if (sizes.length === 0) return [whole];
    return fragment(whole, sizes).flatMap((part, index) =>
      part.fin ? [part] : [part, ...between.slice(index, index + 1)],
    );
  });
}
