import { isUtf8 } from 'node:buffer';
import { type Endpoint, kEndpoint, OPEN } from '../conn/endpoint';
import { limitOption } from '../frame/receive/rules';
import type { Connection } from '../promise/connection';
import { DEFAULT_MAX_BUFFERED_AMOUNT } from '../promise/contract';
import { type Sendable, toPayload } from '../support/payload';
import type { WebSocket } from '../ws/websocket';
import type { Backplane } from './backplane';
import { Broadcast, type QueueLimits } from './broadcast';
import { Publication } from './publication';

/** A connection of either API. */
export type Subscriber = Connection<unknown> | WebSocket;

export interface HubOptions {
  /** Joins this hub to others. Without one, messages stay in the process. */
  backplane?: Backplane | undefined;
  /**
   * Bytes that may wait for a subscriber before a publish disconnects it; 0 for no limit. A connection's own
   * `maxBufferedAmount` holds too. With neither, it is 64 MiB.
   */
  maxBufferedAmount?: number | undefined;
}

export interface PublishOptions {
  /** A subscriber to leave out, such as the sender. */
  except?: Subscriber | undefined;
  /** Default: a string is text, and the rest binary. */
  binary?: boolean | undefined;
}

interface Topic {
  readonly members: Set<Endpoint>;
  /** `members` as of the last change. It is replaced and never changed, so a broadcast can rely on it. */
  list: readonly Endpoint[] | undefined;
}

let takenBackplanes: WeakSet<Backplane> | undefined;

/** Topics that connections subscribe to. A connection that closes leaves them by itself. */
export class Hub {
  readonly #backplane: Backplane | undefined;
  readonly #limits: QueueLimits;
  readonly #topics = new Map<string, Topic>();
  /** An entry stays until its connection closes, so that the close is watched only once. */
  readonly #memberships = new Map<Endpoint, Set<string>>();
  #running: Broadcast | undefined;

  constructor({ backplane, maxBufferedAmount }: HubOptions = {}) {
    this.#limits = {
      most: limitOption('maxBufferedAmount', maxBufferedAmount, Infinity),
      byDefault: limitOption('maxBufferedAmount', maxBufferedAmount, DEFAULT_MAX_BUFFERED_AMOUNT),
    };
    if (backplane !== undefined) take(backplane);
    this.#backplane = backplane;
  }

  /** Tells whether this changed anything. It does not for a subscriber, or for a connection that is closing. */
  subscribe(connection: Subscriber, topic: string): boolean {
    checkTopic(topic);
    const endpoint = endpointOf(connection);
    if (endpoint === undefined && (connection as WebSocket).readyState === 0) {
      throw new Error("A WebSocket cannot subscribe before its 'open' event");
    }
    if (endpoint?.state !== OPEN) return false;
    const names = this.#memberships.get(endpoint) ?? this.#enrol(endpoint);
    if (names.has(topic)) return false;
    const entry = this.#topics.get(topic) ?? this.#open(topic);
    names.add(topic);
    entry.members.add(endpoint);
    entry.list = undefined;
    return true;
  }

  /** Tells whether the connection was subscribed. */
  unsubscribe(connection: Subscriber, topic: string): boolean {
    checkTopic(topic);
    const endpoint = endpointOf(connection);
    if (endpoint === undefined || !this.#memberships.get(endpoint)?.delete(topic)) return false;
    this.#leave(endpoint, topic);
    return true;
  }

  /** Never waits, and `data` may be changed at once. Returns how many of this hub's subscribers it was queued for. */
  publish(topic: string, data: Sendable, options?: PublishOptions): number {
    checkTopic(topic);
    const payload = toPayload(data);
    const isBinary = options?.binary ?? typeof payload !== 'string';
    const except = options?.except === undefined ? undefined : endpointOf(options.except);
    checkText(payload, isBinary);
    if (this.#backplane === undefined && !this.#topics.has(topic)) return 0;
    const message = new Publication(payload, isBinary);
    this.#backplane?.publish(topic, message.payload, isBinary);
    return this.#broadcast(topic, message, except);
  }

  /** Of this hub alone. */
  subscriberCount(topic: string): number {
    return this.#topics.get(topic)?.members.size ?? 0;
  }

  topicsOf(connection: Subscriber): string[] {
    const endpoint = endpointOf(connection);
    return [...((endpoint && this.#memberships.get(endpoint)) ?? [])];
  }

  #broadcast(topic: string, message: Publication, except: Endpoint | undefined): number {
    // Called by a listener in the middle of an earlier message, which must stay ahead for everyone.
    this.#running?.finish();
    const entry = this.#topics.get(topic);
    if (entry === undefined) return 0;
    entry.list ??= [...entry.members];
    const broadcast = new Broadcast(message, entry.list, except, this.#limits);
    this.#running = broadcast;
    broadcast.finish();
    this.#running = undefined;
    return broadcast.count;
  }

  #enrol(endpoint: Endpoint): Set<string> {
    const names = new Set<string>();
    this.#memberships.set(endpoint, names);
    endpoint.onceClosed(() => {
      this.#memberships.delete(endpoint);
      for (const topic of names) this.#leave(endpoint, topic);
    });
    return names;
  }

  #open(topic: string): Topic {
    this.#backplane?.subscribe(topic, (payload, isBinary) => {
      checkText(payload, isBinary);
      this.#broadcast(topic, new Publication(payload, isBinary), undefined);
    });
    const entry: Topic = { members: new Set(), list: undefined };
    this.#topics.set(topic, entry);
    return entry;
  }

  #leave(endpoint: Endpoint, topic: string): void {
    const entry = this.#topics.get(topic) as Topic;
    entry.members.delete(endpoint);
    entry.list = undefined;
    if (entry.members.size > 0) return;
    this.#topics.delete(topic);
    this.#backplane?.unsubscribe(topic);
  }
}

function take(backplane: Backplane): void {
  const methods = [backplane?.subscribe, backplane?.unsubscribe, backplane?.publish];
  // A Redis client has these three methods too.
  if (methods.some((method) => typeof method !== 'function') || 'duplicate' in backplane) {
    throw new TypeError('backplane must be a Backplane, such as redisBackplane(client) returns');
  }
  takenBackplanes ??= new WeakSet();
  if (takenBackplanes.has(backplane)) throw new Error('This backplane serves another hub already');
  takenBackplanes.add(backplane);
}

function endpointOf(connection: Subscriber): Endpoint | undefined {
  if (typeof connection === 'object' && connection !== null && kEndpoint in connection) return connection[kEndpoint];
  throw new TypeError("A subscriber must be one of framewire's own: a Connection or a WebSocket");
}

function checkTopic(topic: string): void {
  if (typeof topic !== 'string') throw new TypeError(`A topic must be a string, not ${typeof topic}`);
  // As UTF-8 on a backplane, two such names would be the same.
  if (/[\ud800-\udfff]/u.test(topic)) throw new TypeError('A topic may not have a lone surrogate');
}

/** Every subscriber would have to fail its connection over such a message (RFC 6455 §8.1). */
function checkText(payload: string | Uint8Array, isBinary: boolean): void {
  if (!isBinary && typeof payload !== 'string' && !isUtf8(payload)) {
    throw new TypeError('Bytes that are published as text must be valid UTF-8');
  }
}
