import { HISTORY_SLACK, type History } from '../history';
import { BlockWriter } from './block-writer';
import { MatchFinder } from './match-finder';
import { MatchTable } from './match-table';

/** The largest input. Beyond it, a trip to zlib's thread pool costs little beside the work. */
export const MOST_SMALL_INPUT: number = 32 * 1024;

/** A history shorter than this is cheap to index again for each message. */
const LEAST_HISTORY_FOR_TABLE = 1024;

let scratch: { finder: MatchFinder; writer: BlockWriter; table: MatchTable } | undefined;

/** Compresses one connection's small payloads on the spot, with scratch memory that all connections share. */
export class SmallEncoder {
  private readonly history: History;
  private table: MatchTable | undefined;
  private loan = 0;

  constructor(history: History) {
    this.history = history;
  }

  /** Adds `data` to the history unless `forgotten`. The result is valid until the next call on any encoder. */
  encode(data: Uint8Array, fin: boolean, forgotten: boolean): Uint8Array {
    scratch ??= {
      finder: new MatchFinder(MOST_SMALL_INPUT),
      writer: new BlockWriter(MOST_SMALL_INPUT),
      table: new MatchTable(),
    };
    const { finder, writer, table: sharedTable } = scratch;
    const { history } = this;

    if (!this.table?.renew(this.loan)) {
      this.table = history.length < LEAST_HISTORY_FOR_TABLE ? undefined : MatchTable.borrow();
      this.loan = this.table?.loan ?? 0;
      // Indexing the whole window could cost many times more than compressing the message.
      const indexed = Math.min(history.length, history.windowSize, LEAST_HISTORY_FOR_TABLE + 2 * data.length);
      finder.index(history, history.length - indexed, this.table?.buckets ?? sharedTable.buckets.fill(0));
    }
    const { buckets } = this.table ?? sharedTable;

    finder.count = 0;
    if (forgotten && history.length === 0) {
      finder.find({ bytes: data, length: data.length, slid: 0, windowSize: history.windowSize }, 0, 0, buckets);
    } else {
      for (let offset = 0; offset < data.length; offset += HISTORY_SLACK) {
        const piece = data.length > HISTORY_SLACK ? data.subarray(offset, offset + HISTORY_SLACK) : data;
        history.append(piece);
        finder.find(history, history.length - piece.length, offset, buckets);
      }
    }
    return writer.write(data, finder, fin);
  }

  /** Call this when the history is changed by other code, or is no longer needed. */
  dropTable(): void {
    this.table?.giveBack(this.loan);
    this.table = undefined;
  }
}
