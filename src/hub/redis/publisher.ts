import type { Link } from './clients';
import type { Reporter } from './errors';
import { Line, type LineOwner, type LineSettings } from './line';

/** About what a command takes in a client library beside its bytes, so that empty messages fill the queue too. */
const COMMAND_SIZE = 1024;

const sizeOf = (channel: string, message: Buffer): number => channel.length + message.length + COMMAND_SIZE;

/** Publishes in order, and drops with a report what Redis is too far away or too slow to take. */
export class Publisher implements LineOwner {
  readonly line: Line;

  readonly #reporter: Reporter;
  readonly #limit: number;
  readonly #overflow: Error;
  readonly #onChange: () => void;
  #link: Link | undefined;
  #downCause: unknown;
  /** What is published while the very first attempt to connect is under way. */
  #early: [string, Buffer][] | undefined = [];
  /** Messages that Redis has not confirmed, and their size. */
  #count = 0;
  #bytes = 0;

  constructor(settings: LineSettings, limit: number, onChange: () => void) {
    this.line = new Line(settings, this);
    this.#reporter = settings.reporter;
    this.#limit = limit;
    this.#overflow = new Error(`The queue for Redis would pass maxBufferedAmount (${limit} bytes)`);
    this.#onChange = onChange;
  }

  get isUp(): boolean {
    return this.#link !== undefined;
  }

  get isIdle(): boolean {
    return this.#count === 0;
  }

  get bufferedAmount(): number {
    return this.#bytes;
  }

  publish(channel: string, message: Buffer): void {
    const size = sizeOf(channel, message);
    if (this.#link === undefined && this.#early === undefined) {
      this.#lose(this.#downCause);
    } else if (this.#count > 0 && this.#bytes + size > this.#limit) {
      this.#lose(this.#overflow);
    } else {
      this.#count++;
      this.#bytes += size;
      if (this.#link) this.#send(this.#link, channel, message);
      else this.#early?.push([channel, message]);
    }
  }

  onUp(link: Link): void {
    this.#link = link;
    for (const [channel, message] of this.#early ?? []) this.#send(link, channel, message);
    this.#early = undefined;
    this.#onChange();
  }

  onDown(cause: unknown): void {
    this.#link = this.#early = undefined;
    this.#downCause = cause;
    for (; this.#count > 0; this.#count--) this.#lose(cause);
    this.#bytes = 0;
    this.#onChange();
  }

  #send(link: Link, channel: string, message: Buffer): void {
    const size = sizeOf(channel, message);
    const settle = (): void => {
      if (this.#link !== link) return;
      this.line.heard();
      this.#bytes -= size;
      if (--this.#count === 0) this.#onChange();
    };
    link.publish(channel, message).then(settle, (error) => {
      if (this.#link === link) this.#lose(error);
      settle();
    });
  }

  #lose(cause: unknown): void {
    this.#reporter.report('ERR_BACKPLANE_PUBLISH', cause);
  }
}
