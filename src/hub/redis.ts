// framewire/redis: a backplane over Redis pub/sub.
import { randomBytes } from 'node:crypto';
import { limitOption } from '../frame/receive/rules';
import { DEFAULT_MAX_BUFFERED_AMOUNT } from '../promise/contract';
import { type AbortOptions, onAbort } from '../support/abort';
import type { Backplane, Deliver } from './backplane';
import { linkMaker, type RedisClient } from './redis/clients';
import { decodeEnvelope, encodeEnvelope, ORIGIN_SIZE, Sequences } from './redis/envelope';
import { type BackplaneError, Reporter } from './redis/errors';
import { Publisher } from './redis/publisher';
import { Subscriptions } from './redis/subscriptions';

export type { RedisClient } from './redis/clients';
export { BackplaneError, type BackplaneErrorCode } from './redis/errors';

const DEFAULT_TIMEOUT = 10_000;

export interface RedisBackplaneOptions {
  /** Comes before the topic in a channel's name. Default 'framewire:'. */
  prefix?: string | undefined;
  /** Bytes that may wait for Redis before further messages stay local. Default 64 MiB; 0 for no limit. */
  maxBufferedAmount?: number | undefined;
  /** How long Redis may leave a ping or a connection attempt unanswered. Default 10,000; 0 for no limit. */
  timeout?: number | undefined;
  /** Default: `console.error`. */
  onError?: ((error: BackplaneError) => void) | undefined;
}

export interface RedisBackplane extends Backplane, AsyncDisposable {
  /** Bytes that Redis has not confirmed, with 1 KiB for each message. */
  readonly bufferedAmount: number;
  /** Resolves when Redis is connected and has answered every subscription so far. Rejects if closed first. */
  ready(options?: AbortOptions): Promise<void>;
  /** Lets what was published reach Redis, and disconnects. The hub goes on serving its own subscribers. */
  close(): Promise<void>;
}

/** Opens two connections of its own with `client`'s settings. The client itself need not be connected. */
export function redisBackplane(client: RedisClient, options: RedisBackplaneOptions = {}): RedisBackplane {
  return new PubSub(client, options);
}

class PubSub implements RedisBackplane {
  readonly #prefix: string;
  readonly #reporter: Reporter;
  readonly #publisher: Publisher;
  readonly #subscriptions: Subscriptions;
  readonly #origin = randomBytes(ORIGIN_SIZE).toString('hex');
  readonly #sequences = new Sequences();
  readonly #ending = new AbortController();
  readonly #ended: Promise<unknown>;
  /** Each looks at the state again when that has changed. */
  readonly #watchers = new Set<() => void>();
  #sequence = 0;
  #closed: Promise<void> | undefined;

  constructor(client: RedisClient, options: RedisBackplaneOptions) {
    const { prefix = 'framewire:', onError = console.error } = options;
    if (typeof prefix !== 'string') throw new TypeError('prefix must be a string');
    if (typeof onError !== 'function') throw new TypeError('onError must be a function');
    const limit = limitOption('maxBufferedAmount', options.maxBufferedAmount, DEFAULT_MAX_BUFFERED_AMOUNT);
    const timeout = limitOption('timeout', options.timeout, DEFAULT_TIMEOUT);
    const { signal } = this.#ending;
    const settings = { makeLink: linkMaker(client), reporter: new Reporter(onError), timeout, signal };
    const onChange = (): void => this.#wakeWatchers();
    this.#prefix = prefix;
    this.#reporter = settings.reporter;
    this.#publisher = new Publisher(settings, limit, onChange);
    this.#subscriptions = new Subscriptions(settings, onChange);

    // If the given client is connected and nobody hears its errors, an outage would end the process.
    const onClientError = (error: Error): void => {
      if (client.listenerCount('error') === 1) this.#reporter.report('ERR_BACKPLANE_UNAVAILABLE', error);
    };
    client.on('error', onClientError);
    onAbort(signal, () => client.off('error', onClientError));
    this.#ended = Promise.all([this.#publisher.line.run(), this.#subscriptions.line.run()]);
  }

  get bufferedAmount(): number {
    return this.#publisher.bufferedAmount;
  }

  subscribe(topic: string, deliver: Deliver): void {
    this.#subscriptions.add(this.#prefix + topic, (message) => {
      try {
        const envelope = decodeEnvelope(message);
        if (envelope.origin === this.#origin) return;
        if (!this.#sequences.isNew(envelope)) throw new Error('It is a repeat, or came after a later one');
        deliver(envelope.payload, envelope.isBinary);
      } catch (error) {
        this.#reporter.report('ERR_BACKPLANE_MESSAGE', error);
      }
    });
  }

  unsubscribe(topic: string): void {
    this.#subscriptions.delete(this.#prefix + topic);
  }

  publish(topic: string, payload: Uint8Array, isBinary: boolean): void {
    if (this.#closed) {
      this.#reporter.report('ERR_BACKPLANE_PUBLISH', this.#ending.signal.reason ?? closedError());
      return;
    }
    const envelope = encodeEnvelope({ origin: this.#origin, sequence: this.#sequence++, isBinary, payload });
    this.#publisher.publish(this.#prefix + topic, envelope);
  }

  async ready({ signal }: AbortOptions = {}): Promise<void> {
    const isReady = (): boolean => this.#publisher.isUp && this.#subscriptions.isSettled;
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

  async #shutDown(): Promise<void> {
    await this.#until(() => this.#publisher.isIdle, undefined);
    this.#ending.abort(closedError());
    await this.#ended;
    this.#reporter.flush();
    // The reports are on the tick queue.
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
