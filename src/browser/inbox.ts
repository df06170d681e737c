import { CloseCode } from '../frame/close-code';
import { readTimedOut } from '../promise/contract';
import { onAbort } from '../support/abort';
import { Fifo } from '../support/fifo';
import { startTimer } from '../support/time/timer';
import type { Message } from './data';
import { ReceiveLimitError } from './errors';
import type { Session } from './session';

/** Roughly the bytes of memory that a message takes beside its contents, so that empty ones fill the queue too. */
const ITEM_SIZE = 160;

type Reader = (message: Message | undefined) => void;

/** The bounded queue between what arrives and those who read it. */
export class Inbox {
  readonly #session: Session;
  readonly #messages = new Fifo<Message>();
  readonly #readers = new Fifo<Reader>();
  #size = 0;

  constructor(session: Session) {
    this.#session = session;
    session.socket.onmessage = ({ data }) => this.#add(typeof data === 'string' ? data : new Uint8Array(data));
    session.onEnd = () => {
      while (this.#readers.length > 0) this.#readers.shift()?.(undefined);
    };
  }

  /** Undefined once there will be no more. An abort or a timeout leaves the message for the next reader. */
  next(signal: AbortSignal | undefined): Promise<Message | undefined> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const { info, fault, settings } = this.#session;
      const message = this.#messages.shift();
      if (message !== undefined) this.#size -= message.length + ITEM_SIZE;
      if (message !== undefined || info || fault) return resolve(message);

      const reader: Reader = (arrived) => {
        clearTimeout(timer);
        stopListening();
        resolve(arrived);
      };
      const giveUp = (reason: unknown): void => {
        reject(reason);
        this.#readers.remove(reader);
        reader(undefined);
      };
      const timer = startTimer(settings.readTimeout, () => giveUp(readTimedOut(settings.readTimeout)));
      const stopListening = onAbort(signal, giveUp);
      this.#readers.push(reader);
    });
  }

  /** The same, but an end that is not normal throws. */
  async nextUntilClosed(signal?: AbortSignal): Promise<Message | undefined> {
    const message = await this.next(signal);
    if (message === undefined && !this.#session.isNormal) throw this.#session.closedError();
    return message;
  }

  #add(message: Message): void {
    const limit = this.#session.settings.maxUnreadAmount;
    const size = message.length + ITEM_SIZE;
    if (this.#readers.length > 0) {
      this.#readers.shift()?.(message);
    } else if (this.#size > 0 && this.#size + size > limit) {
      this.#session.fail(CloseCode.PolicyViolation, new ReceiveLimitError(limit));
    } else {
      this.#messages.push(message);
      this.#size += size;
    }
  }
}
