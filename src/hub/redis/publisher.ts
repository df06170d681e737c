import type { Link } from './clients';
import { encodeEnvelope, PAYLOAD_AT } from './envelope';
import type { Reporter } from './errors';
import { ChannelSet, encodeNotice, type GapNotice } from './gap-notice';
import { Line, type LineOwner, type LineSettings } from './line';
import { MOST_COPIES, originOf, randomName } from './origins';
import { isReplica, ReplicaError } from './role';
import { type Command, SendQueue, weightOf } from './send-queue';

/** How often the server is asked whether it is still the primary, and a refused notice is sent again. */
const CHECK_INTERVAL = 1000;

export interface PublisherSettings extends LineSettings {
  readonly maxBufferedAmount: number;
  readonly maxMessageSize: number;
  readonly noticeChannel: string;
  /** The connection is back after a failure, perhaps on another server. */
  onRecovery(): void;
  onChange(): void;
}

/** Publishes in order. What Redis cannot take is dropped and reported, and the other hubs get a notice of the gap. */
export class Publisher implements LineOwner {
  readonly name = randomName();
  readonly line: Line;
  readonly acceptsReplica = false;

  readonly #settings: PublisherSettings;
  readonly #reporter: Reporter;
  readonly #overflow: Error;
  readonly #queue = new SendQueue((command, refusal) => this.#onAnswer(command, refusal));
  /** It is `starting` during the very first attempt to connect, and during the last. Messages wait for those. */
  #state: 'starting' | 'up' | 'down' = 'starting';
  #downCause: unknown;
  #checks: NodeJS.Timeout | undefined;
  #sequence = 0;

  /** Every channel that has been published on. */
  readonly #used = new ChannelSet();
  /** The channels for the next notice. */
  #lost = new ChannelSet();
  /** The notice that Redis has not answered. There is at most one, so it does not count against the limit. */
  #notice: (Command & Pick<GapNotice, 'channels'>) | undefined;
  #isNoticeRefused = false;

  constructor(settings: PublisherSettings) {
    this.line = new Line(settings, this);
    this.#settings = settings;
    this.#reporter = settings.reporter;
    this.#overflow = new Error(
      `The queue for Redis would pass maxBufferedAmount (${settings.maxBufferedAmount} bytes)`,
    );
  }

  get state(): 'starting' | 'up' | 'down' {
    return this.#state;
  }

  /** Whether the address has led to a replica from the start, as it does for a hub that only listens. */
  get isOnReplica(): boolean {
    const hasBeenUp = this.#checks !== undefined;
    return !hasBeenUp && this.#downCause instanceof ReplicaError;
  }

  /** Whether a notice is waiting for an attempt to connect. */
  get hasWaitingNotice(): boolean {
    return this.#state === 'starting' && !this.#lost.isEmpty;
  }

  get isIdle(): boolean {
    return this.#queue.count === 0;
  }

  get bufferedAmount(): number {
    const notice = this.#notice;
    return this.#queue.bytes - (notice === undefined ? 0 : weightOf(notice.channel, notice.message.length));
  }

  /** Publishes one message, with a copy on each channel. */
  publish(channels: readonly string[], payload: Uint8Array, isBinary: boolean): void {
    const sequence = this.#sequence++;
    let cause = this.#state === 'down' ? this.#downCause : this.#sizeError(channels, payload);
    for (const [index, channel] of channels.entries()) {
      this.#used.add(channel);
      if (!this.#hasRoomFor(channel, payload)) cause ??= this.#overflow;
      if (cause === undefined) {
        const origin = originOf(this.name, channels.length > 1 ? index + 1 : 0);
        this.#queue.push({ channel, message: encodeEnvelope({ origin, sequence, isBinary, payload }) });
      } else {
        this.#lost.add(channel);
      }
    }
    if (cause !== undefined) this.#reportLoss(cause);
  }

  /** Connects at once if there are losses that the other hubs have not been told of. */
  makeLastAttempt(): void {
    if (this.#state !== 'down' || this.#lost.isEmpty) return;
    this.line.renew();
    this.#state = 'starting';
  }

  onUp(link: Link): void {
    const wasDown = this.#state === 'down';
    this.#state = 'up';
    this.#queue.start(link);
    this.#startChecks(link);
    this.#sendNotice();
    if (wasDown) this.#settings.onRecovery();
    this.#settings.onChange();
  }

  onDown(cause: unknown): void {
    this.#state = 'down';
    this.#downCause = cause;
    clearInterval(this.#checks);
    const unanswered = this.#queue.count - (this.#notice === undefined ? 0 : 1);
    if (unanswered > 0) this.#reporter.report('ERR_BACKPLANE_PUBLISH', cause, unanswered);
    this.#queue.stop();
    this.#notice = undefined;
    this.#isNoticeRefused = false;
    // Even confirmed messages and notices are in doubt. In a failover, the old primary goes on confirming them for an
    // unknown time after other hubs have moved to the new one.
    this.#lost.addAll(this.#used.channels);
    this.#settings.onChange();
  }

  /** An empty queue takes a message of any size. */
  #hasRoomFor(channel: string, payload: Uint8Array): boolean {
    const waiting = this.bufferedAmount;
    return (
      waiting === 0 || waiting + weightOf(channel, PAYLOAD_AT + payload.length) <= this.#settings.maxBufferedAmount
    );
  }

  /** A hub that has all the topics of a list gets all the copies at once, so they count together. */
  #sizeError(channels: readonly string[], payload: Uint8Array): Error | undefined {
    if (channels.length > MOST_COPIES) return new RangeError(`Its list has more than ${MOST_COPIES} topics`);
    const { maxMessageSize } = this.#settings;
    const size = channels.reduce((sum, channel) => sum + Buffer.byteLength(channel) + payload.length, 0);
    if (size <= maxMessageSize) return undefined;
    return new RangeError(
      `It takes ${size} bytes in Redis, which is more than maxMessageSize (${maxMessageSize} bytes)`,
    );
  }

  #reportLoss(cause: unknown): void {
    this.#reporter.report('ERR_BACKPLANE_PUBLISH', cause);
    if (!this.#isNoticeRefused) this.#sendNotice();
  }

  #sendNotice(): void {
    if (this.#state !== 'up' || this.#notice !== undefined || this.#lost.isEmpty) return;
    const { channels } = this.#lost;
    const message = encodeNotice({ origin: originOf(this.name, 0), sequence: this.#sequence++, channels });
    this.#lost = new ChannelSet();
    this.#notice = { channel: this.#settings.noticeChannel, message, channels };
    this.#queue.push(this.#notice);
  }

  #onAnswer(command: Command, refusal: unknown): void {
    this.line.heard();
    if (command === this.#notice) {
      this.#onNoticeAnswer(this.#notice.channels, refusal);
    } else if (refusal !== undefined) {
      this.#lost.add(command.channel);
      this.#reportLoss(refusal);
    }
    if (this.isIdle) this.#settings.onChange();
  }

  #onNoticeAnswer(channels: GapNotice['channels'], refusal: unknown): void {
    const wasRefused = this.#isNoticeRefused;
    this.#isNoticeRefused = refusal !== undefined;
    this.#notice = undefined;
    if (refusal === undefined) {
      this.#sendNotice();
    } else {
      this.#lost.addAll(channels);
      if (!wasRefused) this.#reporter.report('ERR_BACKPLANE_PUBLISH', refusal);
    }
  }

  /** A primary that is demoted may keep its connections, and gives no sign of the change. */
  #startChecks(link: Link): void {
    let isAsking = false;
    const checks = setInterval(async () => {
      this.#sendNotice();
      if (isAsking) return;
      isAsking = true;
      if ((await isReplica(link)) && this.#checks === checks) this.line.fail(new ReplicaError());
      isAsking = false;
    }, CHECK_INTERVAL);
    this.#checks = checks;
  }
}
