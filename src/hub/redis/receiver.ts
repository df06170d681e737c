import type { Deliver } from '../backplane';
import { decodeEnvelope } from './envelope';
import { decodeNotice, type GapNotice, isNotice } from './gap-notice';
import { Gaps } from './gaps';
import { nameOf, Sequences } from './origins';
import { type SubscriptionSettings, Subscriptions } from './subscriptions';

export interface ReceiverSettings extends Omit<SubscriptionSettings, 'onMessage' | 'onDoubt'> {
  /** The name under which this hub publishes. */
  readonly ownName: string;
  readonly noticeChannel: string;
  readonly maxMessageSize: number;
}

/** Hands the hub the messages of its topics, and the gaps in them. */
export class Receiver {
  readonly subscriptions: Subscriptions;

  readonly #settings: ReceiverSettings;
  readonly #delivers = new Map<string, Deliver>();
  readonly #sequences = new Sequences();
  readonly #gaps = new Gaps((channel) => this.subscriptions.isHeard(channel));
  #wantsNotices = false;

  constructor(settings: ReceiverSettings) {
    this.#settings = settings;
    this.subscriptions = new Subscriptions({
      ...settings,
      onMessage: (channel, message) => this.#onMessage(channel, message),
      // A notice that was missed could have named any channel.
      onDoubt: (channel) => this.#gaps.doubt(channel === settings.noticeChannel ? 'all' : [channel]),
      onChange: () => {
        this.#gaps.report();
        settings.onChange();
      },
    });
  }

  add(channel: string, deliver: Deliver, onGap: (() => void) | undefined): void {
    const { maxMessageSize, noticeChannel, reporter } = this.#settings;
    // Redis repeats the name in its answer, which could pass its output limit like any large message.
    if (Buffer.byteLength(channel) > maxMessageSize) {
      const cause = new RangeError(`The channel's name is longer than maxMessageSize (${maxMessageSize} bytes)`);
      reporter.report('ERR_BACKPLANE_SUBSCRIBE', cause);
      return;
    }
    this.#delivers.set(channel, deliver);
    if (onGap !== undefined) {
      this.#gaps.watch(channel, onGap);
      // The notices' channel comes first, so that no topic is ever heard without it.
      this.#wantsNotices = true;
      this.subscriptions.add(noticeChannel);
    }
    this.subscriptions.add(channel);
  }

  delete(channel: string): void {
    this.#delivers.delete(channel);
    this.#gaps.unwatch(channel);
    if (channel !== this.#settings.noticeChannel || !this.#wantsNotices) this.subscriptions.delete(channel);
  }

  #onMessage(channel: string, message: Buffer): void {
    try {
      if (channel === this.#settings.noticeChannel && isNotice(message)) this.#onNotice(decodeNotice(message));
      else this.#onEnvelope(channel, message);
    } catch (error) {
      this.#settings.reporter.report('ERR_BACKPLANE_MESSAGE', error);
    }
  }

  #onEnvelope(channel: string, message: Buffer): void {
    const deliver = this.#delivers.get(channel);
    if (deliver === undefined) return;
    const envelope = decodeEnvelope(message);
    if (nameOf(envelope.origin) === this.#settings.ownName) return;
    if (!this.#sequences.isNew(envelope)) {
      this.#gaps.doubt([channel]);
      this.#gaps.report();
      throw new Error('It is a repeat, or came after a later one');
    }
    deliver(envelope.payload, envelope.isBinary, this.#sequences.servedBy(envelope));
  }

  #onNotice(notice: GapNotice): void {
    if (nameOf(notice.origin) === this.#settings.ownName) return;
    // From now on earlier messages are ignored, so none can arrive after the snapshot that replaces it.
    this.#sequences.isNew(notice);
    this.#gaps.doubt(notice.channels);
    this.#gaps.report();
  }
}
