export interface AbortOptions {
  /** Aborts the call, which then rejects with the signal's reason. Default: none. */
  signal?: AbortSignal | undefined;
}

export function ignore(): void {}

/** The same promise, whose rejection no longer crashes the process if nobody awaits it. */
export function handled<T>(promise: Promise<T>): Promise<T> {
  promise.catch(ignore);
  return promise;
}

/** Calls `listener` with the reason if the signal aborts. Returns a function that stops listening. */
export function onAbort(signal: AbortSignal | undefined, listener: (reason: unknown) => void): () => void {
  if (signal === undefined) return ignore;
  const abort = (): void => listener(signal.reason);
  signal.addEventListener('abort', abort, { once: true });
  return () => signal.removeEventListener('abort', abort);
}

/** Settles as `promise` does, unless the signal aborts first. */
export function abortable<T>(promise: PromiseLike<T> | T, signal: AbortSignal | undefined): Promise<T> {
  return new Promise((resolve, reject) => {
    if (signal?.aborted) reject(signal.reason);
    const stopListening = onAbort(signal, reject);
    Promise.resolve(promise).then(resolve, reject).finally(stopListening);
  });
}

/** Runs `action`, and turns what it throws into a rejection. */
export function rejecting<T>(action: () => Promise<T>): Promise<T> {
  try {
    return action();
  } catch (error) {
    return Promise.reject(error);
  }
}

/**
 * Makes a generator whose `return()` works while it waits. A plain one would finish the wait first, and so lose the
 * value that it waited for. `generate` must give up its wait when the signal aborts.
 */
export function leavable<T>(generate: (signal: AbortSignal) => AsyncGenerator<T, void>): AsyncGenerator<T, void> {
  const leaving = new AbortController();
  const inner = generate(leaving.signal);
  const { next, return: end, throw: fail } = inner;
  const unlessLeft = (error: unknown): IteratorResult<T, void> => {
    if (leaving.signal.aborted && error === leaving.signal.reason) return { done: true, value: undefined };
    throw error;
  };
  inner.next = () => next.call(inner).catch(unlessLeft);
  inner.return = (value) => {
    leaving.abort();
    return end.call(inner, value);
  };
  inner.throw = (error) => {
    leaving.abort();
    return fail.call(inner, error);
  };
  return inner;
}
