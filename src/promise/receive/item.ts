import { ownCopy } from '../../frame/bytes';
import { type Boundary, splitAt } from '../../frame/receive/assembler';
import { ITEM_OVERHEAD } from '../../support/ledger';

/** A whole message, a piece of one, or a ping or pong. */
export interface Item {
  readonly opcode: number;
  /** Only ASCII text is held as a string. */
  readonly data: Buffer | string;
  readonly boundary: Boundary;
  readonly fragmentEnds: number[] | undefined;
}

export function itemOf(opcode: number, data: Item['data'], boundary: Boundary, fragmentEnds?: number[]): Item {
  return { opcode, data, boundary, fragmentEnds };
}

/** About the bytes that an item holds. A string needs no Buffer around it, and each fragment's end is a number. */
export function memoryOf({ data, fragmentEnds }: Item): number {
  if (typeof data === 'string') return data.length + ITEM_OVERHEAD / 2;
  return data.length + ITEM_OVERHEAD + 12 * (fragmentEnds?.length ?? 0);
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
