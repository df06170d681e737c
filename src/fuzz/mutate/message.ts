// Mutates a sample as JSON, as text or as bytes. The result is always a valid WebSocket message.
import { isUtf8 } from 'node:buffer';
import { Opcode } from '../model/parse';
import { binary, type RawFrame, text } from '../raw-frame';
import { noise } from '../samples';
import { mutateJson, replacement, type Vocabulary, WIDTH } from './json';
import { type Json, type JsonText, parseJsonText, placesIn } from './json-tree';
import type { Random } from './random';
import { awkwardNumber, awkwardString } from './values';

/** Fields whose value tends to say what kind of message it is. */
export const KIND_KEY = /^(type|kind|op|action|event|method|cmd|command|t)$/i;
const EDGE_BYTES = [0, 0, 1, 2, 0x7f, 0x80, 0xff, 0xff];

export const textIn = ({ payload }: RawFrame): string | undefined => (isUtf8(payload) ? payload.toString() : undefined);

/** A binary message counts as JSON only if it is an array or an object, as a few bytes may spell a number by chance. */
export function jsonIn(message: RawFrame): JsonText | undefined {
  const json = parseJsonText(textIn(message) ?? '');
  return message.opcode === Opcode.text || typeof json?.root === 'object' ? json : undefined;
}

export const withText = (message: RawFrame, content: string): RawFrame => ({
  ...message,
  payload: Buffer.from(content),
});

export class Mutator {
  readonly #vocabulary: Vocabulary;

  constructor(readonly samples: RawFrame[]) {
    const roots = samples.flatMap((sample) => jsonIn(sample)?.root ?? []);
    this.#vocabulary = roots.flatMap((root) => placesIn(root, WIDTH).map(({ key, value }) => ({ key, value })));
  }

  /** Mostly changes one thing, since a handler that refuses one mistake never reaches the next. */
  mutate(random: Random, message: RawFrame): RawFrame {
    const json = jsonIn(message);
    const isText = message.opcode === Opcode.text;
    const mutant = random.weighted(
      [
        json ? 90 : 0,
        () => (json ? withText(message, json.around(mutateJson(random, json.root, this.#vocabulary))) : message),
      ],
      [isText ? (json ? 8 : 90) : 0, () => text(mutateText(random, message.payload.toString()))],
      [isText ? 1 : json ? 8 : 90, () => binary(mutateBytes(random, message.payload))],
      [3, () => (isText ? binary(message.payload) : text(message.payload.toString()))],
    );
    return random.oneIn(6) ? this.mutate(random, mutant) : mutant;
  }

  /** Changes one value wherever it occurs, so that a room with an odd name is first joined and then written to. */
  mutateEverywhere(random: Random, messages: RawFrame[]): RawFrame[] {
    const places = messages.flatMap((message) => placesIn(jsonIn(message)?.root ?? '', WIDTH).slice(1));
    const leaves = places.filter(({ value }) => typeof value === 'string');
    const shared = leaves.filter((leaf) => leaves.some((other) => other !== leaf && other.value === leaf.value));
    const place = random.pick(shared.length > 0 ? shared : leaves);
    if (!place) return messages.map((message) => (random.oneIn(3) ? this.mutate(random, message) : message));
    const other = replacement(random, place, this.#vocabulary) ?? 'null';
    const replace = (value: Json): Json => {
      if (typeof value === 'string') return value === place.value ? other : value;
      return { ...value, entries: value.entries.map((entry) => ({ ...entry, value: replace(entry.value) })) };
    };
    return messages.map((message) => {
      const json = jsonIn(message);
      return json ? withText(message, json.around(replace(json.root))) : message;
    });
  }
}

function mutateText(random: Random, original: string): string {
  // The odd pieces are words and numbers, and the even ones are what separates them.
  const pieces = original.split(/(-?[\p{L}\p{N}_]+(?:\.\d+)?)/u);
  const at = Math.min(2 * random.below(pieces.length >> 1) + 1, pieces.length - 1);
  const word = pieces[at];
  const replacing = (index: number, count: number, ...others: string[]) =>
    pieces.toSpliced(index, count, ...others).join('');
  const isNumeric = /^-?\d/.test(word);
  return random.weighted(
    [isNumeric ? 3 : 8, () => replacing(at, 1, awkwardString(random, word))],
    [isNumeric ? 8 : 1, () => replacing(at, 1, awkwardNumber(random, Number(word)))],
    [2, () => replacing(Math.max(0, at - 1), 2)],
    [2, () => pieces.slice(0, at + random.below(2)).join('')],
    [1, () => replacing(at, 0, word, pieces[at - 1] || ' ')],
    [1, () => replacing(2 * random.below((pieces.length + 1) >> 1), 1, random.pick(['', ' ', '  ', '\n', ',', ':']))],
    [2, () => original.slice(0, random.below(original.length))],
    [1, () => original + random.pick([original, '\n', ' ', '\0', ' x'])],
    [2, () => awkwardString(random, original)],
    [1, () => ''],
  );
}

function mutateBytes(random: Random, original: Buffer): Buffer {
  // Types, lengths and counts tend to come first.
  const at = random.below(random.oneIn(2) ? Math.min(original.length, 8) : original.length);
  const overwriting = (bytes: number[]) => {
    const copy = Buffer.from(original);
    Buffer.from(bytes).copy(copy, at);
    return copy;
  };
  const inserting = (bytes: Buffer, index: number) =>
    Buffer.concat([original.subarray(0, index), bytes, original.subarray(index)]);
  const someBytes = () => noise(random.pick([1, 1, 2, 3, 8, 300, 70_000]), random.below(1000));
  return random.weighted(
    [4, () => overwriting([random.pick(EDGE_BYTES)])],
    [2, () => overwriting([random.below(256)])],
    [2, () => overwriting([random.pick([original[at] + 1, original[at] - 1, original[at] ^ (1 << random.below(8))])])],
    [3, () => overwriting(new Array(random.pick([2, 4, 8])).fill(random.pick([0, 0xff])))],
    [4, () => original.subarray(0, random.below(original.length))],
    [1, () => Buffer.concat([original.subarray(0, at), original.subarray(at + 1)])],
    [2, () => inserting(someBytes(), random.pick([at, original.length]))],
    [1, () => Buffer.alloc(0)],
    [1, someBytes],
  );
}
