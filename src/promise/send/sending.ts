import { type Endpoint, OPEN } from '../../conn/endpoint';
import { keepable, sizeOf } from '../../conn/write/payload';
import { COMPRESS } from '../../conn/write/writer';
import { fragment } from '../../frame/frame';
import { BINARY, FIN, OPCODE, TEXT } from '../../frame/header';
import { abortable, handled, onAbort } from '../../support/abort';
import { setImmediate } from '../../support/time/real-time';

const RESOLVED = Promise.resolve();
/** On a fast link no send ever waits, so after this much work one of them lets the event loop go round. */
const BYTES_PER_TURN = 1024 * 1024;
const COST_PER_SEND = 256;
/** About how many times longer a send takes if it is compressed. */
const COMPRESSION_COST = 24;

interface Room {
  promise: Promise<void>;
  resolve(when: Promise<void>): void;
  reject(error: Error): void;
}

/** Sends with backpressure. No promise from here crashes the process when the peer goes and nobody awaits it. */
export class Sending {
  readonly #endpoint: Endpoint;
  #sinceTurn = 0;
  /** Whether a send was refused because of the close. `flush` reports that, for a sender that did not await it. */
  #hasRefused = false;
  /** What all senders wait on while the backlog is over the high-water mark. */
  #room: Room | undefined;

  constructor(endpoint: Endpoint) {
    this.#endpoint = endpoint;
  }

  message(data: string | Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    const endpoint = this.#endpoint;
    const flags = FIN | COMPRESS | (typeof data === 'string' ? TEXT : BINARY);
    if (signal?.aborted || endpoint.state !== OPEN || !endpoint.admit(data)) return this.refusal(signal);
    if (!endpoint.mustQueue) return this.#write(flags, data, signal);
    return this.#enqueueMessage(flags, keepable(data), signal);
  }

  #enqueueMessage(flags: number, data: string | Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    return this.enqueue(sizeOf(data), () => this.#write(flags, data, signal), signal);
  }

  /**
   * Sends a fragment for the sender that has reserved the queue. That sender waits for room after each one, so the
   * queue's limit does not apply.
   */
  fragment(flags: number, data: string | Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted || this.#endpoint.state !== OPEN) return this.refusal(signal);
    return this.#write(flags, data, signal);
  }

  /** Runs `send` once the messages ahead are whole. An abort before that takes it back. */
  enqueue(size: number, send: () => Promise<void>, signal: AbortSignal | undefined): Promise<void> {
    if (signal?.aborted || this.#endpoint.state !== OPEN) return this.refusal(signal);
    const { queue } = this.#endpoint;
    const sent = new Promise<void>((resolve, reject) => {
      const stopListening = onAbort(signal, (reason) => {
        queue.remove(message);
        reject(reason);
      });
      const proceed = (action: () => Promise<void>): void => {
        stopListening();
        resolve(action());
      };
      // Queued messages are cancelled just before the close frame is sent, and the error should have its code.
      const refuseSoon = (): Promise<void> => RESOLVED.then(() => this.refusal());
      const message = { size, send: () => proceed(send), cancel: () => proceed(refuseSoon) };
      queue.add(message);
    });
    return handled(sent);
  }

  refusal(signal?: AbortSignal): Promise<never> {
    if (!signal?.aborted) this.#hasRefused = true;
    return handled(Promise.reject(signal?.aborted ? signal.reason : this.#endpoint.closedError()));
  }

  flush(): Promise<void> {
    const endpoint = this.#endpoint;
    if (endpoint.state === OPEN && endpoint.queue.isBusy) return this.enqueue(0, () => this.#confirm(), undefined);
    return handled(this.#confirm());
  }

  async #confirm(): Promise<void> {
    const endpoint = this.#endpoint;
    const { stream, writer } = endpoint;
    if (endpoint.state === OPEN) {
      // Node reports success for a write that a destroyed socket gave up.
      const isWritten = await new Promise((resolve) => writer.confirm((error) => resolve(!error && !stream.destroyed)));
      if (isWritten) return;
    }
    await new Promise((resolve) => endpoint.onceClosed(resolve));
    if (this.#hasRefused || !stream.writableFinished) throw endpoint.closedError();
  }

  #write(flags: number, data: string | Uint8Array, signal: AbortSignal | undefined): Promise<void> {
    const { writer, maskFlag, settings } = this.#endpoint;
    // A character takes at most three bytes for each of its UTF-16 units.
    if (3 * data.length <= settings.fragmentSize) {
      writer.sendData(flags | maskFlag, data);
    } else {
      const whole = { opcode: flags & OPCODE, fin: (flags & FIN) !== 0, payload: data };
      for (const { fin, payload } of fragment(whole, settings.fragmentSize)) {
        writer.sendData((flags & ~FIN) | (fin ? FIN : 0) | maskFlag, payload);
      }
    }
    return this.room(data.length, signal);
  }

  /** Resolves when the sender of `size` bytes may go on. */
  room(size: number, signal: AbortSignal | undefined): Promise<void> {
    const endpoint = this.#endpoint;
    this.#sinceTurn += (size + COST_PER_SEND) * (endpoint.compression ? COMPRESSION_COST : 1);
    if (endpoint.isBackedUp) {
      this.#room ??= makeRoom();
      if (signal === undefined) return this.#room.promise;
      // A wait that can be aborted holds promises and a listener of its own, which count toward the limit.
      const { ledger } = endpoint.queue;
      ledger.add(0);
      return handled(abortable(this.#room.promise, signal).finally(() => ledger.remove(0)));
    }
    return this.#breather();
  }

  #breather(): Promise<void> {
    if (this.#sinceTurn < BYTES_PER_TURN) return RESOLVED;
    this.#sinceTurn = 0;
    return new Promise((resolve) => setImmediate(resolve));
  }

  onProgress(): void {
    const endpoint = this.#endpoint;
    if (this.#room === undefined || endpoint.isBackedUp || endpoint.stream.destroyed) return;
    // A stream may report progress through process.nextTick, so waiting for it does not always let the event loop go
    // round.
    this.#room.resolve(this.#breather());
    this.#room = undefined;
  }

  onClose(): void {
    this.#room?.reject(this.#endpoint.closedError());
    this.#room = undefined;
  }
}

function makeRoom(): Room {
  const room = {} as Room;
  room.promise = handled(new Promise<void>((resolve, reject) => Object.assign(room, { resolve, reject })));
  return room;
}
