import type { Inbox } from './inbox';
import type { Item } from './item';

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

function itself<T>(this: T): T {
  return this;
}

export interface MessageSource<Message> {
  decode(item: Item): Message;
  /** For a connection that has no more to give. */
  throwUnlessNormal(): void;
}

/** `for await` over messages. Written out, since a generator would cost several promises for each. */
export class MessageLoop<Message> implements AsyncIterableIterator<Message> {
  readonly #inbox: Inbox;
  readonly #source: MessageSource<Message>;
  #isLooping = false;

  constructor(inbox: Inbox, source: MessageSource<Message>) {
    this.#inbox = inbox;
    this.#source = source;
  }

  // Own properties, so that a program can pass them on or spread them into a wrapper.
  readonly [Symbol.asyncIterator] = itself;

  readonly next = (): Promise<IteratorResult<Message>> => {
    if (!this.#isLooping) this.#inbox.loops++;
    this.#isLooping = true;
    const item = this.#inbox.takeMessage();
    if (item === undefined) return this.#wait();
    try {
      return Promise.resolve({ done: false, value: this.#source.decode(item) });
    } catch (error) {
      return Promise.reject(error);
    }
  };

  readonly return = async (): Promise<IteratorResult<Message>> => {
    this.#leave();
    return DONE;
  };

  #wait(): Promise<IteratorResult<Message>> {
    const result = this.#inbox.wait('message', this.#toResult);
    if (this.#inbox.settings.readTimeout !== Infinity) result.catch(() => this.#leave());
    return result;
  }

  readonly #toResult = (item: Item | undefined): IteratorResult<Message> => {
    if (item !== undefined) return { done: false, value: this.#source.decode(item) };
    this.#leave();
    this.#source.throwUnlessNormal();
    return DONE;
  };

  #leave(): void {
    if (this.#isLooping) this.#inbox.loops--;
    this.#isLooping = false;
  }
}
