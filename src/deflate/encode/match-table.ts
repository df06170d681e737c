export const HASH_BITS = 12;

/** At most 4 MiB for the whole process. */
const MOST_TABLES = 256;

/** A table that has been unused for this many milliseconds may be taken from its holder. */
const RESTING_AFTER = 1000;

const pool: MatchTable[] = [];
let cursor = 0;

/**
 * Where strings were last seen in one connection's history. It holds hints, never data: each is checked against the
 * history before it is used. Tables are lent to busy connections, so that a resting one costs none.
 */
export class MatchTable {
  /** By hash: the two latest positions, modulo 65,536, with the later in the low half. */
  readonly buckets: Int32Array = new Int32Array(1 << HASH_BITS);
  /** Changes whenever the table changes hands. */
  loan = 0;
  private usedAt = 0;

  /** An empty table, or undefined if none is free. Only one lent table is checked, so that the cost stays constant. */
  static borrow(): MatchTable | undefined {
    cursor = cursor + 1 < pool.length ? cursor + 1 : 0;
    let table: MatchTable | undefined = pool[cursor];
    if (table && Math.abs(Date.now() - table.usedAt) >= RESTING_AFTER) {
      table.loan++;
      table.buckets.fill(0);
    } else if (pool.length < MOST_TABLES) {
      table = new MatchTable();
      pool.push(table);
    } else {
      return undefined;
    }
    table.usedAt = Date.now();
    return table;
  }

  /** False if the table has since gone to someone else. */
  renew(loan: number): boolean {
    if (loan !== this.loan) return false;
    this.usedAt = Date.now();
    return true;
  }

  giveBack(loan: number): void {
    if (loan === this.loan) this.usedAt = 0;
  }
}
