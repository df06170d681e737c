import { type Boundary, splitAt } from '../../frame/receive/assembler';

/** A whole message, a piece of one, or a ping or pong. */
export interface Item {
  readonly opcode: number;
  /** A string is ASCII. */
  readonly data: Buffer | string;
  readonly boundary: Boundary;
  readonly fragmentEnds: number[] | undefined;
  /** About the memory that it takes, so that empty messages and empty fragments fill a queue too. */
  weight: number;
}

export function itemOf(opcode: number, data: Item['data'], boundary: Boundary, fragmentEnds?: number[]): Item {
  return { opcode, data, boundary, fragmentEnds, weight: data.length + 160 + 12 * (fragmentEnds?.length ?? 0) };
}

export function bufferOf({ data }: Item): Buffer {
  return typeof data === 'string' ? Buffer.from(data) : data;
}

export function fragmentsOf(item: Item): Item[] {
  const { opcode, fragmentEnds } = item;
  return splitAt(bufferOf(item), fragmentEnds).map((fragment, index) =>
    itemOf(opcode, fragment, index === fragmentEnds?.length ? 'message' : 'frame'),
  );
}
