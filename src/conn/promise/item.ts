import { type Boundary, splitAt } from '../../frame/assembler';
import { AsciiText } from '../../frame/slab';

/** A whole message, a piece of one, or a ping or pong. */
export interface Item {
  readonly opcode: number;
  readonly data: Buffer | AsciiText;
  readonly boundary: Boundary;
  readonly fragmentEnds: number[] | undefined;
  /** About the memory that it takes, so that empty messages and empty fragments fill a queue too. */
  weight: number;
}

export function itemOf(opcode: number, data: Item['data'], boundary: Boundary, fragmentEnds?: number[]): Item {
  return { opcode, data, boundary, fragmentEnds, weight: data.length + 200 + 12 * (fragmentEnds?.length ?? 0) };
}

export function bufferOf({ data }: Item): Buffer {
  return data instanceof AsciiText ? data.toBuffer() : data;
}

export function fragmentsOf(item: Item): Item[] {
  const { opcode, fragmentEnds } = item;
  return splitAt(bufferOf(item), fragmentEnds).map((fragment, index) =>
    itemOf(opcode, fragment, index === fragmentEnds?.length ? 'message' : 'frame'),
  );
}
