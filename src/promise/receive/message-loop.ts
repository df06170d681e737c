import type { Inbox } from './inbox';
import type { Item } from './item';

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

function itself<T>(this: T): T {
  return this;
}

/** What a loop needs of its connection. These are methods and not closures, which every resting loop would keep. */
export interface MessageSource {
  decode(item: Item): unknown;
  parse(item: Item): unknown;
  /** Called once the connection has no more messages. Throws unless it closed normally. */
  throwUnlessNormal(): void;
}

/** `for await` over messages or their JSON values. It is written out, since a generator would cost several promises for each. */
export function messageLoop<T>(inbox: Inbox, source: MessageSource, isJson: boolean): AsyncIterableIterator<T> {
  let isLooping = false;
  const leave = (): void => {
    if (isLooping) inbox.loops--;
    isLooping = false;
  };
  const toResult = (item: Item | undefined): IteratorResult<T> => {
    if (item !== undefined) return { done: false, value: (isJson ? source.parse(item) : source.decode(item)) as T };
    leave();
    source.throwUnlessNormal();
    return DONE;
  };
  return {
    [Symbol.asyncIterator]: itself,
    next() {
      if (!isLooping) inbox.loops++;
      isLooping = true;
      const item = inbox.takeMessage();
      if (item !== undefined) {
        try {
          return Promise.resolve(toResult(item));
        } catch (error) {
          return Promise.reject(error);
        }
      }
      const result = inbox.wait('message', toResult);
      if (inbox.settings.readTimeout !== Infinity) result.catch(leave);
      return result;
    },
    async return() {
      leave();
      // A read that went on waiting would swallow the next message.
      inbox.withdraw(toResult, DONE);
      return DONE;
    },
  };
}
