import type { Inbox } from './inbox';
import type { Item } from './item';

const DONE: IteratorReturnResult<undefined> = Object.freeze({ done: true, value: undefined });

function itself<T>(this: T): T {
  return this;
}

/**
 * `for await` over messages. It is written out, since a generator would cost several promises for each. `onEnd` throws
 * if the connection did not end normally.
 */
export function messageLoop<T>(inbox: Inbox, decode: (item: Item) => T, onEnd: () => void): AsyncIterableIterator<T> {
  let isLooping = false;
  const leave = (): void => {
    if (isLooping) inbox.loops--;
    isLooping = false;
  };
  const toResult = (item: Item | undefined): IteratorResult<T> => {
    if (item !== undefined) return { done: false, value: decode(item) };
    leave();
    onEnd();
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
