import type { Link } from './clients';
import { Line, type LineOwner, type LineSettings } from './line';

/** The most commands that await an answer. */
const MOST_IN_FLIGHT = 1000;
/** A new subscription always misses a round trip of messages. A wait of over this many milliseconds is a gap. */
const LONGEST_HEALTHY_WAIT = 1000;
const WAIT_STEPS = 4;
/** Milliseconds until Redis is asked again for a channel that it refused. */
const RETRY_DELAY = 1000;

export interface SubscriptionSettings extends LineSettings {
  acceptsReplica(): boolean;
  onMessage(channel: string, message: Buffer): void;
  /** Messages on the channel may have been missed. It may not be heard again yet. */
  onDoubt(channel: string): void;
  onChange(): void;
}

/**
 * Keeps Redis subscribed to the channels that are wanted. It holds the difference between the two, not a log of
 * changes, so topics that come and go while Redis is away take no memory.
 */
export class Subscriptions implements LineOwner {
  readonly line: Line;

  readonly #settings: SubscriptionSettings;
  readonly #wanted = new Set<string>();
  /** The channels to which Redis has confirmed that the present link is subscribed. */
  readonly #confirmed = new Set<string>();
  /** The channels that are in only one of those two sets, and those of them for which Redis refused the change. */
  readonly #outOfDate = new Set<string>();
  readonly #refused = new Set<string>();
  #link: Link | undefined;
  #isCatchingUp = false;
  #retry: NodeJS.Timeout | undefined;
  #hasBeenDown = false;
  #endFirstWait: (() => boolean) | undefined;
  /** Changes are numbered. These are the latest one, and the latest that Redis has answered on the present link. */
  #lastChange = 0;
  #lastAnswered = -1;

  constructor(settings: SubscriptionSettings) {
    this.line = new Line(settings, this);
    this.#settings = settings;
  }

  get acceptsReplica(): boolean {
    return this.#settings.acceptsReplica();
  }

  isHeard(channel: string): boolean {
    return this.#confirmed.has(channel);
  }

  /** Returns a test of whether Redis has answered all changes up to now. Later changes do not hold it up. */
  checkpoint(): () => boolean {
    const change = this.#lastChange;
    return () => this.#lastAnswered >= change;
  }

  add(channel: string): void {
    if (this.#wanted.has(channel)) return;
    this.#endFirstWait ??= startWait();
    this.#wanted.add(channel);
    this.#compare(channel);
    this.#onChanged();
  }

  delete(channel: string): void {
    if (!this.#wanted.delete(channel)) return;
    this.#compare(channel);
    this.#onChanged();
  }

  onMessage(channel: Buffer, message: Buffer): void {
    this.#settings.onMessage(channel.toString(), message);
  }

  onUp(link: Link): void {
    this.#link = link;
    if (this.#hasBeenDown || this.#endFirstWait?.()) this.#doubt(this.#wanted);
    this.#onChanged();
  }

  onDown(): void {
    this.#link = undefined;
    this.#isCatchingUp = false;
    this.#hasBeenDown = true;
    this.#lastAnswered = -1;
    clearTimeout(this.#retry);
    this.#retry = undefined;
    for (const channels of [this.#confirmed, this.#outOfDate, this.#refused]) channels.clear();
    for (const channel of this.#wanted) this.#outOfDate.add(channel);
  }

  #compare(channel: string): void {
    if (this.#wanted.has(channel) === this.#confirmed.has(channel)) {
      this.#outOfDate.delete(channel);
      this.#refused.delete(channel);
    } else if (!this.#refused.has(channel)) {
      this.#outOfDate.add(channel);
    }
  }

  #doubt(channels: Iterable<string>): void {
    for (const channel of channels) this.#settings.onDoubt(channel);
  }

  #onChanged(): void {
    this.#lastChange++;
    if (this.#link !== undefined && !this.#isCatchingUp) void this.#catchUp(this.#link);
  }

  async #catchUp(link: Link): Promise<void> {
    this.#isCatchingUp = true;
    while (this.#lastAnswered < this.#lastChange) {
      const change = this.#lastChange;
      const channels = [...this.#outOfDate];
      for (let start = 0; start < channels.length; start += MOST_IN_FLIGHT) {
        const batch = channels.slice(start, start + MOST_IN_FLIGHT).filter((channel) => this.#outOfDate.has(channel));
        const endWait = startWait();
        await Promise.all(batch.map((channel) => this.#ask(link, channel)));
        if (this.#link !== link) return;
        if (endWait()) this.#doubt([...batch, ...this.#outOfDate]);
      }
      this.#lastAnswered = change;
      this.#settings.onChange();
    }
    this.#isCatchingUp = false;
  }

  /** Each channel gets a command of its own, since Redis refuses a whole command if an ACL forbids one channel. */
  async #ask(link: Link, channel: string): Promise<void> {
    const isWanted = this.#wanted.has(channel);
    try {
      await (isWanted ? link.subscribe(channel) : link.unsubscribe(channel));
      if (this.#link !== link) return;
      if (isWanted) this.#confirmed.add(channel);
      else this.#confirmed.delete(channel);
      if (this.#refused.delete(channel)) this.#settings.onDoubt(channel);
    } catch (error) {
      if (this.#link !== link) return;
      this.#onRefusal(channel, error);
    }
    this.line.heard();
    this.#compare(channel);
  }

  #onRefusal(channel: string, error: unknown): void {
    if (!this.#refused.has(channel)) this.#settings.reporter.report('ERR_BACKPLANE_SUBSCRIBE', error);
    this.#refused.add(channel);
    this.#outOfDate.delete(channel);
    this.#retry ??= setTimeout(() => {
      this.#retry = undefined;
      for (const refused of this.#refused) this.#outOfDate.add(refused);
      this.#onChanged();
    }, RETRY_DELAY);
  }
}

/**
 * Returns a function that ends the wait and tells whether it was too long. It counts a timer's steps and not the
 * clock, so that a process that blocks its own event loop, as many do while they start, is not taken for a slow Redis.
 */
function startWait(): () => boolean {
  let steps = 0;
  const timer = setInterval(() => {
    if (++steps === WAIT_STEPS) clearInterval(timer);
  }, LONGEST_HEALTHY_WAIT / WAIT_STEPS).unref();
  return () => {
    clearInterval(timer);
    return steps === WAIT_STEPS;
  };
}
