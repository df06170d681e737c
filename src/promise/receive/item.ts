import { ownCopy } from '../../frame/bytes';
import { type Boundary, splitAt } from '../../frame/receive/assembler';
import { ITEM_OVERHEAD } from '../../support/ledger';

/** A whole message, a piece of one, or a ping or pong. */
export interface Item {
  readonly opcode: number;
  /** A string is ASCII. */
  readonly data: Buffer | string;
  readonly boundary: Boundary;
  readonly fragmentEnds: number[] | undefined;
}

export function itemOf(opcode: number, data: Item['data'], boundary: Boundary, fragmentEnds?: number[]): Item {
  return { opcode, data, boundary, fragmentEnds };
}

/** A short string takes about half the memory that a short Buffer does. */
export const TEXT_OVERHEAD = ITEM_OVERHEAD / 2;

/** The bytes that an item takes beyond `TEXT_OVERHEAD`. Its list of fragments counts, so that empty ones fill a queue too. */
export function sizeOfItem({ data, fragmentEnds }: Item): number {
  if (typeof data === 'string') return data.length;
  return data.length + ITEM_OVERHEAD - TEXT_OVERHEAD + 12 * (fragmentEnds?.length ?? 0);
}

export function bufferOf({ data }: Item): Buffer {
  return typeof data === 'string' ? ownCopy(data) : data;
}

export function fragmentsOf(item: Item): Item[] {
  const { opcode, fragmentEnds } = item;
  return splitAt(bufferOf(item), fragmentEnds).map((fragment, index) =>
    itemOf(opcode, fragment, index === fragmentEnds?.length ? 'message' : 'frame'),
  );
}
