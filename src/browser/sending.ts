import { BufferLimitError } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import { abortable, handled } from '../support/abort';
import { inFixedMemory } from './data';
import type { Session } from './session';

/** This is larger than in Node, since the queue is polled and must not run dry between two polls. */
const HIGH_WATER = 1024 * 1024;
/** A browser has no event for a queue that drains, so it is polled, and less often while it does not shrink. */
const SHORTEST_POLL = 4;
const LONGEST_POLL = 100;

/** Sends with backpressure. A send that fails because the peer went is harmless if nobody awaits it. */
export class Sending {
  readonly #session: Session;
  readonly #highWater: number;
  /** What all senders wait on while the queue is over the high-water mark. */
  #room: Promise<void> | undefined;

  constructor(session: Session) {
    this.#session = session;
    this.#highWater = Math.min(HIGH_WATER, session.settings.maxBufferedAmount);
  }

  send(data: string | Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    const session = this.#session;
    const { socket } = session;
    const limit = session.settings.maxBufferedAmount;
    if (signal?.aborted) return handled(Promise.reject(signal.reason));
    if (!session.isOpen) return handled(this.#refuse());
    // A sender that awaits each send never meets the limit.
    if (socket.bufferedAmount >= this.#highWater && socket.bufferedAmount + data.length > limit) {
      return handled(Promise.reject(session.fail(CloseCode.PolicyViolation, new BufferLimitError(limit))));
    }
    socket.send(inFixedMemory(data));
    if (socket.bufferedAmount < this.#highWater) return Promise.resolve();
    this.#room ??= handled(
      this.#drainBelow(this.#highWater).finally(() => {
        this.#room = undefined;
      }),
    );
    return signal ? handled(abortable(this.#room, signal)) : this.#room;
  }

  flush(): Promise<void> {
    return handled(this.#drainBelow(1));
  }

  async #drainBelow(mark: number): Promise<void> {
    const session = this.#session;
    const { socket } = session;
    let delay = SHORTEST_POLL;
    for (let queued = socket.bufferedAmount; queued >= mark; queued = socket.bufferedAmount) {
      if (session.info || session.fault) throw session.closedError();
      await new Promise((resolve) => setTimeout(resolve, delay));
      delay = socket.bufferedAmount < queued ? SHORTEST_POLL : Math.min(2 * delay, LONGEST_POLL);
    }
  }

  /** When the peer closes, a browser tells its code only once the close is complete. */
  async #refuse(): Promise<never> {
    const session = this.#session;
    if (!session.isClosedHere) await session.closed;
    throw session.closedError();
  }
}
