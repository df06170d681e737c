// A paused stream buffers up to its high-water mark in bytes, however many chunks those are. A peer that sends one byte
// at a time would make each byte hold a Buffer, and over HTTP/2 the whole read that it came in.
import type { Duplex } from 'node:stream';

/** A chunk of fewer bytes is joined with the next ones. */
const SMALL = 4096;

const takers = new WeakMap<Duplex, () => Buffer | undefined>();

/** From now on, small chunks that would wait in the stream behind others are joined before they enter it. */
export function gatherWhilePaused(stream: Duplex): void {
  if (takers.has(stream)) return;
  const { push } = stream;
  let gathered: Buffer | undefined;
  let used = 0;
  const take = (): Buffer | undefined => {
    const bytes = gathered?.subarray(0, used);
    gathered = undefined;
    used = 0;
    return bytes;
  };
  const release = (): boolean => gathered === undefined || push.call(stream, take());
  stream.push = (chunk, encoding) => {
    const isSmall = ArrayBuffer.isView(chunk) && chunk.byteLength < SMALL;
    if (!isSmall || !stream.isPaused() || stream.readableLength === 0) {
      release();
      return push.call(stream, chunk, encoding);
    }
    // Zeroed, since a program that taps the stream can see all of it.
    gathered ??= Buffer.alloc(2 * SMALL);
    gathered.set(chunk as Uint8Array, used);
    used += chunk.byteLength;
    return used < SMALL || release();
  };
  takers.set(stream, take);
  stream.on('resume', release);
}

/** Returns the bytes that were still being joined when the stream closed, since it takes no more chunks. */
export function takeGathered(stream: Duplex): Buffer | undefined {
  return takers.get(stream)?.();
}
