// framewire/redis: a backplane over Redis pub/sub.

import { DEFAULT_MAX_BUFFERED_AMOUNT } from '../promise/contract';
import { type AbortOptions, ignore, onAbort } from '../support/abort';
import { limitOption } from '../support/options';
import type { Backplane, Deliver } from './backplane';
import { linkMaker, type RedisClient } from './redis/clients';
import { type BackplaneError, Reporter } from './redis/errors';
import { NOTICE_CHANNEL } from './redis/gap-notice';
import { Publisher } from './redis/publisher';
import { Receiver } from './redis/receiver';

export type { RedisClient } from './redis/clients';
export { BackplaneError, type BackplaneErrorCode } from './redis/errors';

const DEFAULT_TIMEOUT = 10_000;
/** Half of the 32 MiB of output at which Redis, by default, disconnects a subscriber. */
const DEFAULT_MAX_MESSAGE_SIZE = 16 * 1024 * 1024;
/** Milliseconds that `close()` waits for a new connection, on which to tell the other hubs of losses. */
const LAST_NOTICE_TIMEOUT = 2000;

export interface RedisBackplaneOptions {
  /** Comes before the topic in a channel's name. Default 'framewire:'. */
  prefix?: string | undefined;
  /** Bytes that may wait for Redis before further messages stay local. Default 64 MiB; 0 for no limit. */
  maxBufferedAmount?: number | undefined;
  /**
   * A message of more bytes than this stays local and is reported. Its size includes the channel's name, and counts
   * once for each topic of a list. Default 16 MiB; 0 for no limit.
   */
  maxMessageSize?: number | undefined;
  /** Milliseconds that Redis may leave a ping or a connection attempt unanswered. Default 10,000; 0 for no limit. */
  timeout?: number | undefined;
  /** Hears of each fault. Faults of one kind are summed up every 5 seconds. Default: `console.error`. */
  onError?: ((error: BackplaneError) => void) | undefined;
}

export interface RedisBackplane extends Backplane, AsyncDisposable {
  /** Bytes that Redis has not confirmed, with 1 KiB for each message. */
  readonly bufferedAmount: number;
  /**
   * Resolves when Redis is connected and has answered every subscription so far. It waits through an outage, by
   * default without a limit, and rejects if the signal aborts or the backplane is closed first. A backplane that
   * started on a replica does not wait for a primary.
   */
  ready(options?: AbortOptions): Promise<void>;
  /**
   * Lets what was published reach Redis, and disconnects. If it is cut off, it tries once more, for up to 2 seconds, to
   * tell the other hubs of its losses. The hub goes on serving its own subscribers.
   */
  close(): Promise<void>;
}

/**
 * Joins a hub to others through Redis. It opens two connections of its own with `client`'s settings, so the client
 * itself need not be connected.
 */
export function redisBackplane(client: RedisClient, options: RedisBackplaneOptions = {}): RedisBackplane {
  return new PubSub(client, options);
}

class PubSub implements RedisBackplane {
  readonly #prefix: string;
  readonly #reporter: Reporter;
  readonly #publisher: Publisher;
  readonly #receiver: Receiver;
  readonly #ending = new AbortController();
  readonly #ended: Promise<unknown>;
  /** The calls of `ready()` and `close()` that are waiting. Each checks its condition when the state changes. */
  readonly #watchers = new Set<() => void>();
  #closed: Promise<void> | undefined;

  constructor(client: RedisClient, options: RedisBackplaneOptions) {
    const { prefix = 'framewire:', onError = console.error } = options;
    if (typeof prefix !== 'string') throw new TypeError('prefix must be a string');
    if (typeof onError !== 'function') throw new TypeError('onError must be a function');
    const { signal } = this.#ending;
    this.#prefix = prefix;
    this.#reporter = new Reporter(onError);
    const settings = {
      maxBufferedAmount: limitOption('maxBufferedAmount', options.maxBufferedAmount, DEFAULT_MAX_BUFFERED_AMOUNT),
      maxMessageSize: limitOption('maxMessageSize', options.maxMessageSize, DEFAULT_MAX_MESSAGE_SIZE),
      timeout: limitOption('timeout', options.timeout, DEFAULT_TIMEOUT),
      makeLink: linkMaker(client),
      reporter: this.#reporter,
      noticeChannel: prefix + NOTICE_CHANNEL,
      signal,
      onChange: () => this.#wakeWatchers(),
    };
    // A connection that has subscribed cannot ask whether its server has been demoted, so it follows the other one.
    const onRecovery = (): void => this.#receiver.subscriptions.line.renew();
    this.#publisher = new Publisher({ ...settings, onRecovery });
    // While no primary can be reached, a replica is better than nothing, as it passes on what its primary gets.
    const acceptsReplica = (): boolean => this.#publisher.state === 'down';
    this.#receiver = new Receiver({ ...settings, acceptsReplica, ownName: this.#publisher.name });

    // If the given client is connected and nobody hears its errors, an outage would end the process.
    const onClientError = (error: Error): void => {
      if (client.listenerCount('error') === 1) this.#reporter.report('ERR_BACKPLANE_UNAVAILABLE', error);
    };
    client.on('error', onClientError);
    onAbort(signal, () => client.off('error', onClientError));
    this.#ended = Promise.all([this.#publisher.line.run(), this.#receiver.subscriptions.line.run()]);
  }

  get bufferedAmount(): number {
    return this.#publisher.bufferedAmount;
  }

  subscribe(topic: string, deliver: Deliver, onGap?: () => void): void {
    this.#receiver.add(this.#channelOf(topic), deliver, onGap);
  }

  unsubscribe(topic: string): void {
    this.#receiver.delete(this.#channelOf(topic));
  }

  publish(topic: string, payload: Uint8Array, isBinary: boolean): void {
    this.publishToList([topic], payload, isBinary);
  }

  publishToList(topics: readonly string[], payload: Uint8Array, isBinary: boolean): void {
    if (this.#closed) {
      this.#reporter.report('ERR_BACKPLANE_PUBLISH', this.#ending.signal.reason ?? closedError());
      return;
    }
    const channels = topics.map((topic) => this.#channelOf(topic));
    this.#publisher.publish(channels, payload, isBinary);
  }

  async ready({ signal }: AbortOptions = {}): Promise<void> {
    const isSubscribed = this.#receiver.subscriptions.checkpoint();
    const isReady = (): boolean => (this.#publisher.state === 'up' || this.#publisher.isOnReplica) && isSubscribed();
    await this.#until(() => this.#closed !== undefined || isReady(), signal);
    if (this.#closed) throw closedError();
  }

  close(): Promise<void> {
    this.#closed ??= this.#shutDown();
    this.#wakeWatchers();
    return this.#closed;
  }

  [Symbol.asyncDispose](): Promise<void> {
    return this.close();
  }

  /** The name is copied, since a topic that was sliced from a long message would keep all of that alive in a queue. */
  #channelOf(topic: string): string {
    return Buffer.from(this.#prefix + topic).toString();
  }

  async #shutDown(): Promise<void> {
    const publisher = this.#publisher;
    await this.#until(() => publisher.isIdle, undefined);
    publisher.makeLastAttempt();
    const hasTold = (): boolean => publisher.isIdle && !publisher.hasWaitingNotice;
    await this.#until(hasTold, AbortSignal.timeout(LAST_NOTICE_TIMEOUT)).catch(ignore);
    this.#ending.abort(closedError());
    await this.#ended;
    this.#reporter.flush();
    // The reporter calls onError on the next tick, and that should happen before close() resolves.
    await new Promise((resolve) => process.nextTick(resolve));
  }

  #until(isTrue: () => boolean, signal: AbortSignal | undefined): Promise<void> {
    return new Promise((resolve, reject) => {
      signal?.throwIfAborted();
      const watcher = (): void => {
        if (!signal?.aborted && !isTrue()) return;
        this.#watchers.delete(watcher);
        stopListening();
        if (signal?.aborted) reject(signal.reason);
        else resolve();
      };
      const stopListening = onAbort(signal, watcher);
      this.#watchers.add(watcher);
      watcher();
    });
  }

  #wakeWatchers(): void {
    for (const watcher of this.#watchers) watcher();
  }
}

const closedError = (): Error => new Error('The backplane is closed');
