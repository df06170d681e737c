import type { ContextSettings } from './context';

const NOTHING: Uint8Array = new Uint8Array(0);

/** Room beyond the window, so that the bytes need not slide for every message. */
export const HISTORY_SLACK = 8 * 1024;

/** The latest plain bytes of one direction: all that a context keeps between messages. It grows as it fills. */
export class History {
  readonly windowSize: number;
  /** Only the first `length` bytes are valid. That may be more than one window. */
  bytes = NOTHING;
  length = 0;
  /** How many bytes have slid out at the front, modulo 65,536. */
  slid = 0;

  constructor(settings: ContextSettings) {
    this.windowSize = 1 << settings.windowBits;
    this.restart(settings);
  }

  /** The bytes that a match may refer to. */
  window(): Uint8Array {
    return this.bytes.subarray(Math.max(0, this.length - this.windowSize), this.length);
  }

  /** Data of up to `HISTORY_SLACK` bytes ends up whole in `bytes`, with the whole window before it. */
  append(data: Uint8Array): void {
    if (this.length + data.length > this.bytes.length) {
      const most = this.windowSize + HISTORY_SLACK;
      const added = data.length > most ? data.subarray(data.length - this.windowSize) : data;
      this.makeRoom(added === data ? Math.min(this.length, this.windowSize, most - data.length) : 0, added.length);
      this.bytes.set(added, this.length);
      this.length += added.length;
    } else {
      this.bytes.set(data, this.length);
      this.length += data.length;
    }
  }

  clear(): void {
    this.bytes = NOTHING;
    this.length = 0;
    this.slid = 0;
  }

  /** Goes back to how a connection starts: empty, or with the dictionary that both ends were given. */
  restart(settings: ContextSettings): void {
    this.clear();
    const dictionary = settings.zlibOptions?.dictionary;
    if (!dictionary) return;
    this.append(
      ArrayBuffer.isView(dictionary)
        ? new Uint8Array(dictionary.buffer, dictionary.byteOffset, dictionary.byteLength)
        : new Uint8Array(dictionary),
    );
  }

  private makeRoom(kept: number, added: number): void {
    const start = this.length - kept;
    const capacity = Math.min(2 * kept + added, this.windowSize + HISTORY_SLACK);
    if (capacity > this.bytes.length) {
      const grown = new Uint8Array(capacity);
      grown.set(this.bytes.subarray(start, this.length));
      this.bytes = grown;
    } else {
      this.bytes.copyWithin(0, start, this.length);
    }
    this.length = kept;
    this.slid = (this.slid + start) & 0xffff;
  }
}
