import type { Link } from './clients';
import type { Reporter } from './errors';
import { Line, type LineOwner, type LineSettings } from './line';

/** The most commands that await an answer. */
const MOST_IN_FLIGHT = 1000;

/**
 * Brings Redis in line with the channels that are wanted. It keeps the difference and not a log of the changes,
 * so no amount of coming and going grows anything while Redis is away.
 */
export class Subscriptions implements LineOwner {
  readonly line: Line;

  readonly #reporter: Reporter;
  readonly #onChange: () => void;
  readonly #wanted = new Map<string, (message: Buffer) => void>();
  /** Channels of which Redis was last told the opposite of what is wanted. */
  #outOfDate = new Set<string>();
  #link: Link | undefined;
  /** The link that has commands in flight. */
  #busyLink: Link | undefined;

  constructor(settings: LineSettings, onChange: () => void) {
    this.line = new Line(settings, this);
    this.#reporter = settings.reporter;
    this.#onChange = onChange;
  }

  get isSettled(): boolean {
    return this.#link !== undefined && this.#busyLink === undefined;
  }

  add(channel: string, listener: (message: Buffer) => void): void {
    const isNew = !this.#wanted.has(channel);
    this.#wanted.set(channel, listener);
    if (isNew) this.#flip(channel);
  }

  delete(channel: string): void {
    if (this.#wanted.delete(channel)) this.#flip(channel);
  }

  onMessage(channel: Buffer, message: Buffer): void {
    this.#wanted.get(channel.toString())?.(message);
  }

  onUp(link: Link): void {
    this.#link = link;
    this.#outOfDate = new Set(this.#wanted.keys());
    void this.#catchUp(link);
  }

  onDown(): void {
    this.#link = this.#busyLink = undefined;
    this.#outOfDate.clear();
  }

  #flip(channel: string): void {
    if (this.#link === undefined) return;
    if (!this.#outOfDate.delete(channel)) this.#outOfDate.add(channel);
    if (this.#busyLink === undefined) void this.#catchUp(this.#link);
  }

  async #catchUp(link: Link): Promise<void> {
    this.#busyLink = link;
    while (this.#outOfDate.size > 0) {
      const commands: Promise<void>[] = [];
      for (const channel of this.#outOfDate) {
        this.#outOfDate.delete(channel);
        if (commands.push(this.#tell(link, channel)) === MOST_IN_FLIGHT) break;
      }
      await Promise.all(commands);
      if (this.#link !== link) return;
    }
    this.#busyLink = undefined;
    this.#onChange();
  }

  /** A command for each channel, since Redis refuses a whole command if an ACL forbids one of its channels. */
  async #tell(link: Link, channel: string): Promise<void> {
    try {
      await (this.#wanted.has(channel) ? link.subscribe(channel) : link.unsubscribe(channel));
    } catch (error) {
      if (this.#link === link) this.#reporter.report('ERR_BACKPLANE_SUBSCRIBE', error);
    }
    if (this.#link === link) this.line.heard();
  }
}
