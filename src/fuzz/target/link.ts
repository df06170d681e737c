import type { Duplex } from 'node:stream';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { Trace } from './trace';

/** No case calls for this many bytes in reply, so a target that sends more is cut off. */
export const MAX_RECEIVED = 64 * 2 ** 20;
const MAX_WRITES = 1024;
const GRACE_TURNS = 8;

/** A byte stream to the target, on which the kit can wait for something to become true. */
export class Link {
  readonly trace = new Trace();
  /** How many bytes have arrived and have not been taken. */
  available = 0;
  ended = false;
  error: Error | undefined;
  onData = (): void => {};
  private chunks: Buffer[] = [];
  private received = 0;
  private wake = (): void => {};

  constructor(
    private readonly stream: Duplex,
    readonly timeout: number,
  ) {
    stream.on('data', (chunk: Buffer) => {
      this.received += chunk.length;
      if (this.received > MAX_RECEIVED) return this.destroy();
      this.chunks.push(chunk);
      this.available += chunk.length;
      this.onData();
      this.wake();
    });
    stream.on('error', (error) => {
      this.error = error;
    });
    for (const event of ['end', 'close']) {
      stream.on(event, () => {
        this.ended = true;
        this.wake();
      });
    }
  }

  get unread(): Buffer {
    if (this.chunks.length !== 1) this.chunks = [Buffer.concat(this.chunks)];
    return this.chunks[0];
  }

  take(count: number): Buffer {
    const { unread } = this;
    this.chunks = [unread.subarray(count)];
    this.available -= count;
    return unread.subarray(0, count);
  }

  /** Writes pieces of the given sizes, repeated as needed. It yields in between, so that the target reads each alone. */
  async write(bytes: Buffer, sizes: readonly number[] = []): Promise<void> {
    for (let offset = 0, count = 0; offset < bytes.length; count++) {
      if (count > 0) await nextTurn();
      if (this.ended || !this.stream.writable) return;
      const size = sizes.length > 0 && count < MAX_WRITES ? sizes[count % sizes.length] : bytes.length;
      this.stream.write(bytes.subarray(offset, offset + size));
      offset += size;
    }
  }

  /** Waits until the condition holds, the target hangs up or time runs out, and tells whether it holds. */
  async until(condition: () => boolean, timeout = this.timeout): Promise<boolean> {
    let timer: NodeJS.Timeout | undefined;
    await new Promise<void>((resolve) => {
      timer = setTimeout(resolve, timeout);
      this.wake = () => {
        if (this.ended || condition()) resolve();
      };
      this.wake();
    });
    clearTimeout(timer);
    // If this process was stalled, the timer fires before Node has read an answer that did arrive in time.
    for (let turn = 0; turn < GRACE_TURNS && !this.ended && !condition(); turn++) await nextTurn();
    return condition();
  }

  end(): void {
    this.stream.end();
  }

  destroy(): void {
    this.stream.destroy();
  }
}
