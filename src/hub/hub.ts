import { isUtf8 } from 'node:buffer';
import { type Endpoint, kEndpoint, OPEN } from '../conn/endpoint';
import type { Connection } from '../promise/connection';
import { DEFAULT_MAX_BUFFERED_AMOUNT } from '../promise/contract';
import { limitOption } from '../support/options';
import { type Sendable, toPayload } from '../support/payload';
import { throwUncaught } from '../support/uncaught';
import type { WebSocket } from '../ws/websocket';
import type { Backplane } from './backplane';
import { Broadcast, type QueueLimits } from './broadcast';
import { ListenerCalls, type Listening, type TopicListener } from './listeners';
import { Publication } from './publication';
import { type Audience, type Served, Topic, unservedAudience } from './topic';

/** A connection of either API. */
export type Subscriber = Connection<unknown> | WebSocket;

export interface HubOptions {
  /** Joins this hub to others. Default: none, so messages stay in the process. */
  backplane?: Backplane | undefined;
  /**
   * Bytes that may wait for a subscriber before a publish disconnects it; 0 for no limit. A connection's own
   * `maxBufferedAmount` holds too. Default: the connection's, or 64 MiB if it has none.
   */
  maxBufferedAmount?: number | undefined;
  /**
   * Called when messages from other hubs may have been lost for a topic, once delivery works again. This is the time
   * to bring the topic's subscribers up to date. Default: none.
   */
  onGap?: ((topic: string) => void) | undefined;
}

export interface PublishOptions {
  /** A subscriber to leave out, such as the sender. Default: none. */
  except?: Subscriber | undefined;
  /** Whether the message is binary. Default: a string is text, and the rest binary. */
  binary?: boolean | undefined;
}

interface Membership {
  readonly connection: Subscriber;
  readonly topics: Set<string>;
}

let takenBackplanes: WeakSet<Backplane> | undefined;

/** Topics that connections subscribe to. A connection that closes leaves them by itself. */
export class Hub {
  readonly #backplane: Backplane | undefined;
  readonly #limits: QueueLimits;
  readonly #onGap: HubOptions['onGap'];
  readonly #topics = new Map<string, Topic>();
  /** An entry stays until its connection closes, so that the close is watched only once. */
  readonly #memberships = new Map<Endpoint, Membership>();
  readonly #listenerCalls = new ListenerCalls();
  #running: Broadcast | undefined;

  constructor({ backplane, maxBufferedAmount, onGap }: HubOptions = {}) {
    this.#limits = {
      most: limitOption('maxBufferedAmount', maxBufferedAmount, Infinity),
      byDefault: limitOption('maxBufferedAmount', maxBufferedAmount, DEFAULT_MAX_BUFFERED_AMOUNT),
    };
    if (onGap !== undefined && typeof onGap !== 'function') throw new TypeError('onGap must be a function');
    if (backplane !== undefined) take(backplane);
    this.#backplane = backplane;
    this.#onGap = onGap;
  }

  /** Adds the connection to the topic. Returns false if it was subscribed already, or is closing. */
  subscribe(connection: Subscriber, topic: string): boolean {
    checkTopic(topic);
    const endpoint = endpointOf(connection);
    if (endpoint === undefined && (connection as WebSocket).readyState === 0) {
      throw new Error("A WebSocket cannot subscribe before its 'open' event");
    }
    if (endpoint?.state !== OPEN) return false;
    const { topics } = this.#memberships.get(endpoint) ?? this.#enrol(endpoint, connection);
    if (topics.has(topic)) return false;
    this.#open(topic).addSubscriber(endpoint);
    topics.add(topic);
    return true;
  }

  /** Removes the connection from the topic. Returns whether it was subscribed. */
  unsubscribe(connection: Subscriber, topic: string): boolean {
    checkTopic(topic);
    const endpoint = endpointOf(connection);
    if (endpoint === undefined || !this.#memberships.get(endpoint)?.topics.delete(topic)) return false;
    this.#leave(endpoint, topic);
    return true;
  }

  /** Calls `listener` with each message of the topic, from this hub or another. Returns a function that stops it. */
  listen(topic: string, listener: TopicListener): () => void {
    checkTopic(topic);
    if (typeof listener !== 'function') throw new TypeError('A listener must be a function');
    const listening: Listening = { listener, isStopped: false };
    this.#open(topic).addListener(listening);
    return () => {
      if (listening.isStopped) return;
      listening.isStopped = true;
      this.#leave(listening, topic);
    };
  }

  /**
   * Sends a message to a topic, or to a list of topics. A connection with several of them gets it once. This never
   * waits, and `data` may be changed at once. Returns how many of this hub's subscribers it was queued for.
   */
  publish(topic: string | readonly string[], data: Sendable, options?: PublishOptions): number {
    const topics = distinctTopics(topic);
    const payload = toPayload(data);
    const isBinary = options?.binary ?? typeof payload !== 'string';
    const except = options?.except === undefined ? undefined : endpointOf(options.except);
    checkText(payload, isBinary);
    if (this.#backplane === undefined && !topics.some((name) => this.#topics.has(name))) return 0;
    const message = new Publication(payload, isBinary);
    this.#finishEarlierMessage();
    const audience = this.#audienceOf(topics, topics.length > 1 ? new WeakSet() : undefined);
    // The message takes its place in line first, since a backplane within the process may bring a reply at once.
    const broadcast = audience && this.#start(audience, message, isBinary, except);
    try {
      if (this.#backplane !== undefined) forward(this.#backplane, topics, message.payload, isBinary);
    } finally {
      if (broadcast !== undefined) this.#finish(broadcast);
    }
    return broadcast?.count ?? 0;
  }

  /** The topic's connections in this hub, in the order in which they subscribed. The array is a copy. */
  subscribers(topic: string): Subscriber[] {
    checkTopic(topic);
    const endpoints = this.#topics.get(topic)?.audience.endpoints ?? [];
    return endpoints.map((endpoint) => (this.#memberships.get(endpoint) as Membership).connection);
  }

  /** How many connections the topic has in this hub. Listeners and other hubs do not count. */
  subscriberCount(topic: string): number {
    return this.#topics.get(topic)?.subscriberCount ?? 0;
  }

  /** The topics to which the connection is subscribed in this hub. The array is a copy. */
  topicsOf(connection: Subscriber): string[] {
    const endpoint = endpointOf(connection);
    return [...((endpoint && this.#memberships.get(endpoint)?.topics) ?? [])];
  }

  #receive(topic: string, payload: Uint8Array, isBinary: boolean, served: Served | undefined): void {
    checkText(payload, isBinary);
    this.#finishEarlierMessage();
    // A backplane that knows no lists may pass a third argument of its own, as an EventEmitter does.
    const audience = this.#audienceOf([topic], served instanceof WeakSet ? served : undefined);
    if (audience === undefined) return;
    this.#finish(this.#start(audience, new Publication(payload, isBinary), isBinary, undefined));
  }

  /** Dropping a slow subscriber runs its event listeners. If they publish, the message under way must stay ahead. */
  #finishEarlierMessage(): void {
    this.#running?.finish();
  }

  /** Without `served`, there is at most one topic. */
  #audienceOf(names: readonly string[], served: Served | undefined): Audience | undefined {
    if (served === undefined) return this.#topics.get(names[0])?.audience;
    const topics = names.map((name) => this.#topics.get(name));
    return unservedAudience(topics, served);
  }

  #start(audience: Audience, message: Publication, isBinary: boolean, except: Endpoint | undefined): Broadcast {
    this.#listenerCalls.add(audience.listenings, message.payload, isBinary);
    this.#running = new Broadcast(message, audience.endpoints, except, this.#limits);
    return this.#running;
  }

  #finish(broadcast: Broadcast): void {
    broadcast.finish();
    this.#running = undefined;
    this.#listenerCalls.run();
  }

  #enrol(endpoint: Endpoint, connection: Subscriber): Membership {
    const membership: Membership = { connection, topics: new Set() };
    this.#memberships.set(endpoint, membership);
    endpoint.onceClosed(() => {
      for (const topic of membership.topics) this.#leave(endpoint, topic);
      this.#memberships.delete(endpoint);
    });
    return membership;
  }

  /** Finds the topic, or makes it. */
  #open(name: string): Topic {
    const existing = this.#topics.get(name);
    if (existing !== undefined) return existing;
    this.#backplane?.subscribe(
      name,
      (payload, isBinary, served) => this.#receive(name, payload, isBinary, served),
      this.#onGap && (() => this.#reportGap(name)),
    );
    const topic = new Topic();
    this.#topics.set(name, topic);
    return topic;
  }

  #leave(member: Endpoint | Listening, name: string): void {
    const topic = this.#topics.get(name) as Topic;
    topic.remove(member);
    if (!topic.isEmpty) return;
    this.#topics.delete(name);
    this.#backplane?.unsubscribe(name);
  }

  #reportGap(topic: string): void {
    try {
      if (this.#topics.has(topic)) this.#onGap?.(topic);
    } catch (thrown) {
      throwUncaught(thrown);
    }
  }
}

function forward(backplane: Backplane, topics: readonly string[], payload: Uint8Array, isBinary: boolean): void {
  if (topics.length > 1 && backplane.publishToList) backplane.publishToList(topics, payload, isBinary);
  else for (const topic of topics) backplane.publish(topic, payload, isBinary);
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

function distinctTopics(topic: string | readonly string[]): readonly string[] {
  const topics = Array.isArray(topic) ? [...new Set<string>(topic)] : [topic as string];
  for (const name of topics) checkTopic(name);
  return topics;
}

function checkTopic(topic: string): void {
  if (typeof topic !== 'string') throw new TypeError(`A topic must be a string, not ${typeof topic}`);
  // UTF-8 has no form for a lone surrogate, so a backplane could not tell two such names apart.
  if (/[\ud800-\udfff]/u.test(topic)) throw new TypeError('A topic may not have a lone surrogate');
}

/** Every subscriber would have to fail its connection over such a message (RFC 6455 §8.1). */
function checkText(payload: string | Uint8Array, isBinary: boolean): void {
  if (!isBinary && typeof payload !== 'string' && !isUtf8(payload)) {
    throw new TypeError('Bytes that are published as text must be valid UTF-8');
  }
}
