// What a publisher tells the other hubs when its messages may have been lost. The format is in docs/scaling.md.
import type { Stamp } from './origins';

/** Follows the prefix. Notices have a channel of their own, since older releases would report them as foreign. */
export const NOTICE_CHANNEL = '~gaps';

const VERSION = 1;
const OPENING_BRACE = 0x7b;
/** What a set of channels may weigh, in characters, with a fixed amount for each entry. */
const MOST_WEIGHT = 64 * 1024;
const ENTRY_WEIGHT = 32;

export interface GapNotice extends Stamp {
  channels: readonly string[] | 'all';
}

export function encodeNotice({ origin, sequence, channels }: GapNotice): Buffer {
  return Buffer.from(JSON.stringify({ version: VERSION, origin, sequence, channels }));
}

/** A topic may have the name of the notices' channel, so its envelopes must be told from them. */
export function isNotice(bytes: Buffer): boolean {
  return bytes[0] === OPENING_BRACE;
}

export function decodeNotice(bytes: Buffer): GapNotice {
  const { version, origin, sequence, channels } = JSON.parse(bytes.toString()) as Record<string, unknown>;
  if (version !== VERSION) {
    throw new Error(`It is a gap notice of version ${Number(version)}, and this release reads ${VERSION}`);
  }
  const hasOrigin = typeof origin === 'string' && /^[\da-f]{16}$/.test(origin);
  const hasChannels = channels === 'all' || (Array.isArray(channels) && channels.every((c) => typeof c === 'string'));
  if (!hasOrigin || !hasChannels || !Number.isSafeInteger(sequence)) throw new Error('It is a malformed gap notice');
  return { origin, sequence: sequence as number, channels };
}

/** The channels for a notice. Once they are too many to keep, it stands for all channels. */
export class ChannelSet {
  #channels: Set<string> | 'all' = new Set();
  #weight = 0;

  get isEmpty(): boolean {
    return this.#channels !== 'all' && this.#channels.size === 0;
  }

  get channels(): GapNotice['channels'] {
    return this.#channels === 'all' ? 'all' : [...this.#channels];
  }

  add(channel: string): void {
    if (this.#channels === 'all' || this.#channels.has(channel)) return;
    this.#weight += channel.length + ENTRY_WEIGHT;
    if (this.#weight > MOST_WEIGHT) this.#channels = 'all';
    else this.#channels.add(channel);
  }

  addAll(channels: GapNotice['channels']): void {
    if (channels === 'all') this.#channels = 'all';
    else for (const channel of channels) this.add(channel);
  }
}
