// The loop behind both `reconnect`s. It is free of Node, since the browser entry shares it.
import type { CloseInfo } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import { abortable, onAbort } from '../support/abort';
import { positiveOption } from '../support/options';
import { Backoff, pause } from '../support/time/backoff';
import { LONGEST_DELAY } from '../support/time/timer';

/** What is about to be tried again. */
export interface Retry {
  /** How many dials in a row have failed, this one included. */
  readonly failures: number;
  /** The milliseconds until the next dial. */
  readonly delay: number;
  /** Whether the dial would be tried again without the hook. */
  readonly byDefault: boolean;
}

export interface RetryOptions {
  /** The first delay is between this many milliseconds and twice as many. Default 500. */
  minDelay?: number | undefined;
  /** Delays double up to this many milliseconds. Default 30,000. */
  maxDelay?: number | undefined;
  /** A connection that lasts this many milliseconds starts the delays afresh. Default 10,000. */
  stableAfter?: number | undefined;
  /** How many dials in a row may fail before the last error is thrown. Default: no limit. */
  maxAttempts?: number | undefined;
  /**
   * Hears of each failed dial. False makes the loop throw the error, true tries again, and undefined keeps the default,
   * which is to try again after a fault of the network or the server.
   */
  // biome-ignore lint/suspicious/noConfusingVoidType: a hook that only logs returns nothing
  shouldRetry?: ((error: unknown, retry: Retry) => Awaitable<boolean | void>) | undefined;
  /** Closes the open connection with 1001, and makes the loop throw the signal's reason. Default: none. */
  signal?: AbortSignal | undefined;
}

/** @internal */
export const RETRY_OPTIONS = ['minDelay', 'maxDelay', 'stableAfter', 'maxAttempts', 'shouldRetry'];

export type Awaitable<T> = T | PromiseLike<T>;

/** A value, or a function that gives a fresh one for each attempt. */
export type Fresh<T> = T | (() => Awaitable<T>);

export function fresh<T>(source: Fresh<T>, signal: AbortSignal): Promise<T> {
  return abortable(typeof source === 'function' ? (source as () => Awaitable<T>)() : source, signal);
}

/** What differs between the platforms. */
export interface Dialer<Connection> {
  dial(signal: AbortSignal): Promise<Connection>;
  /** Closes a connection that nobody will read again. */
  dispose(connection: Connection, code: number): Promise<unknown>;
  isRetryable(error: unknown): boolean;
  /** How long the server asked to be left alone, in milliseconds. */
  askedDelay?(error: unknown): number;
}

interface Closable {
  readonly closed: Promise<CloseInfo>;
}

/** Throws at once for a bad option. Nothing is dialed until the first connection is asked for. */
export function connections<Connection extends Closable>(
  dialer: Dialer<Connection>,
  options: RetryOptions,
): AsyncIterableIterator<Connection> {
  const loop = new Loop(dialer, options);
  const generator = loop.run();
  return {
    next: () => generator.next(),
    return() {
      // A generator that is waiting would not see the return until it had connected.
      loop.stop();
      return generator.return();
    },
    [Symbol.asyncIterator]() {
      return this;
    },
  };
}

class Loop<Connection extends Closable> {
  readonly #dialer: Dialer<Connection>;
  readonly #options: RetryOptions;
  readonly #backoff: Backoff;
  readonly #stableAfter: number;
  readonly #maxAttempts: number;
  readonly #stopping = new AbortController();
  #current: Connection | undefined;

  constructor(dialer: Dialer<Connection>, options: RetryOptions) {
    const minDelay = positiveOption('minDelay', options.minDelay, Math.min(500, options.maxDelay || Infinity));
    const maxDelay = positiveOption('maxDelay', options.maxDelay, Math.max(30_000, minDelay));
    if (maxDelay < minDelay) throw new RangeError(`maxDelay (${maxDelay}) is less than minDelay (${minDelay})`);
    if (options.shouldRetry !== undefined && typeof options.shouldRetry !== 'function') {
      throw new TypeError('shouldRetry must be a function');
    }
    this.#dialer = dialer;
    this.#options = options;
    this.#backoff = new Backoff(minDelay, maxDelay);
    this.#stableAfter = positiveOption('stableAfter', options.stableAfter, 10_000);
    this.#maxAttempts = positiveOption('maxAttempts', options.maxAttempts, Infinity);
  }

  stop(): void {
    this.#stopping.abort();
  }

  async *run(): AsyncGenerator<Connection, void> {
    const { signal } = this.#options;
    const stopping = this.#stopping.signal;
    signal?.throwIfAborted();
    const stopListening = onAbort(signal, (reason) => {
      this.#stopping.abort(reason);
      void this.#dispose(CloseCode.GoingAway);
    });
    try {
      for (;;) {
        this.#current = await this.#connect();
        stopping.throwIfAborted();
        const openedAt = performance.now();
        const lifetime = this.#current.closed.then(() => performance.now() - openedAt);
        yield this.#current;
        await this.#dispose(CloseCode.Normal);
        // A server that accepts and then hangs up is backed off from like one that refuses.
        if ((await lifetime) >= this.#stableAfter) this.#backoff.reset();
        await pause(this.#backoff.next(), stopping);
      }
    } catch (error) {
      signal?.throwIfAborted();
      if (!stopping.aborted) throw error;
    } finally {
      stopListening();
      await this.#dispose(CloseCode.Normal);
    }
  }

  async #dispose(code: number): Promise<void> {
    if (this.#current) await this.#dialer.dispose(this.#current, code);
  }

  async #connect(): Promise<Connection> {
    const dialer = this.#dialer;
    const { signal } = this.#stopping;
    for (let failures = 1; ; failures++) {
      signal.throwIfAborted();
      try {
        return await dialer.dial(signal);
      } catch (error) {
        if (signal.aborted || failures >= this.#maxAttempts) throw error;
        // Our random delay is added to the server's, so that clients that were told the same time do not return together.
        const delay = Math.min((dialer.askedDelay?.(error) ?? 0) + this.#backoff.next(), LONGEST_DELAY);
        const byDefault = dialer.isRetryable(error);
        const verdict = await abortable(this.#options.shouldRetry?.(error, { failures, delay, byDefault }), signal);
        if (!(verdict ?? byDefault)) throw error;
        await pause(delay, signal);
      }
    }
  }
}
