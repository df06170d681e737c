import type { Endpoint } from '../conn/endpoint';
import type { Listening } from './listeners';

/** Those who get one message. The arrays never change, so subscribers may come and go while it is delivered. */
export interface Audience {
  readonly endpoints: readonly Endpoint[];
  readonly listenings: readonly Listening[];
}

/** The connections and listener functions that have had a message for a list of topics. */
export type Served = WeakSet<object>;

/** The subscribers and listeners that one topic has in one hub. */
export class Topic {
  readonly #endpoints = new Set<Endpoint>();
  readonly #listenings = new Set<Listening>();
  #audience: Audience | undefined;

  get subscriberCount(): number {
    return this.#endpoints.size;
  }

  get isEmpty(): boolean {
    return this.#endpoints.size === 0 && this.#listenings.size === 0;
  }

  get audience(): Audience {
    this.#audience ??= { endpoints: [...this.#endpoints], listenings: [...this.#listenings] };
    return this.#audience;
  }

  addSubscriber(endpoint: Endpoint): void {
    this.#endpoints.add(endpoint);
    this.#audience = undefined;
  }

  addListener(listening: Listening): void {
    this.#listenings.add(listening);
    this.#audience = undefined;
  }

  remove(member: Endpoint | Listening): void {
    if (!this.#endpoints.delete(member as Endpoint)) this.#listenings.delete(member as Listening);
    this.#audience = undefined;
  }
}

/** The members of the topics who are not in `served`, each once. They are added to it. */
export function unservedAudience(topics: readonly (Topic | undefined)[], served: Served): Audience {
  const endpoints: Endpoint[] = [];
  const listenings: Listening[] = [];
  for (const topic of topics) {
    if (topic === undefined) continue;
    const { audience } = topic;
    for (const endpoint of audience.endpoints) {
      if (!served.has(endpoint)) endpoints.push(endpoint);
      served.add(endpoint);
    }
    // A function that listens twice to one topic is called twice, as it is for a message to that topic alone.
    for (const listening of audience.listenings) if (!served.has(listening.listener)) listenings.push(listening);
    for (const { listener } of audience.listenings) served.add(listener);
  }
  return { endpoints, listenings };
}
