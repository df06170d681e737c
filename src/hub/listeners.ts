import type { Message } from '../promise/receive/receiving';
import { Fifo } from '../support/fifo';
import { throwUncaught } from '../support/uncaught';

/** Gets text as a string, and binary data as a Buffer that is its own to keep or change. */
export type TopicListener = (data: Message, isBinary: boolean) => void;

/** One call of `hub.listen()`. */
export interface Listening {
  readonly listener: TopicListener;
  isStopped: boolean;
}

interface Pending {
  readonly audience: readonly Listening[];
  readonly payload: Buffer;
  readonly isBinary: boolean;
}

/** Calls listeners one message at a time. If a listener publishes, that message waits until all have had this one. */
export class ListenerCalls {
  readonly #pending = new Fifo<Pending>();
  #isRunning = false;

  add(audience: readonly Listening[], payload: Buffer, isBinary: boolean): void {
    if (audience.length > 0) this.#pending.push({ audience, payload, isBinary });
  }

  run(): void {
    if (this.#isRunning) return;
    this.#isRunning = true;
    for (let next = this.#pending.shift(); next !== undefined; next = this.#pending.shift()) callEach(next);
    this.#isRunning = false;
  }
}

function callEach({ audience, payload, isBinary }: Pending): void {
  let text: string | undefined;
  for (const { listener, isStopped } of audience) {
    if (isStopped) continue;
    try {
      if (!isBinary) text ??= payload.toString();
      listener(text ?? ownCopy(payload), isBinary);
    } catch (thrown) {
      throwUncaught(thrown);
    }
  }
}

/** The payload is part of a frame that subscribers share, and Node's Buffer pool holds other connections' bytes. */
function ownCopy(payload: Buffer): Buffer {
  const copy = Buffer.allocUnsafeSlow(payload.length);
  copy.set(payload);
  return copy;
}
