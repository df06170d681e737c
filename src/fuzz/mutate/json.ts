// Changes one thing in a JSON value, at any depth.
import {
  array,
  type Container,
  type Entry,
  isNumber,
  type Json,
  jsonInString,
  nested,
  type Place,
  placesIn,
  print,
  quote,
  stringIn,
} from './json-tree';
import type { Random } from './random';
import { awkwardNumber, awkwardString, INHERITED_NAMES } from './values';

/** The values in all samples. A handler that switches on a name meets each name with each shape of message. */
export type Vocabulary = Entry[];

/** Of a long array, only so many items are changed, so that they do not crowd out the fields around it. */
export const WIDTH = 24;
/** JSON.stringify() runs out of stack some way past the last, which would fail every handler that echoes a value. */
const DEPTHS = [4, 12, 40, 130, 600, 2000];
const COUNTS = [2, 3, 11, 65, 101, 257, 1025, 10_001];
const MAX_REPEATED_BYTES = 100_000;

const OTHER_TYPES = [
  'true',
  'false',
  '0',
  '1',
  '-1',
  '1.5',
  '""',
  '"a"',
  '[]',
  '[]',
  '{}',
  '{}',
  '[null]',
  '[[]]',
  '{"a":1}',
];
/** Objects that pose as something else, or that cannot be turned into a string. */
const IMPOSTORS = [
  '{"toString":null}',
  '{"toString":1,"valueOf":1}',
  '{"length":1}',
  '{"length":-1}',
  '{"__proto__":null}',
  '{"$ne":null}',
];
/** What a careless merge or assignment chokes on. None of them would change Object.prototype in a test's process. */
const ODD_MEMBERS = ['null', 'null', '1', '"a"', '{}', '[]', '{"prototype":{}}'];

export function mutateJson(random: Random, root: Json, vocabulary: Vocabulary): Json {
  const place = random.pick(placesIn(root, WIDTH));
  const inner = jsonInString(place.value);
  if (inner !== undefined && !random.oneIn(3)) return place.put(quote(print(mutateJson(random, inner, vocabulary))));
  return place.put(replacement(random, place, vocabulary));
}

/** Undefined removes the value. */
export function replacement(random: Random, { value, key }: Place, vocabulary: Vocabulary): Json | undefined {
  const namesakes = vocabulary.filter((entry) => entry.key === key);
  return random.weighted<Json | undefined>(
    [3, () => undefined],
    [3, () => 'null'],
    [4, () => random.pick(OTHER_TYPES)],
    [1, () => random.pick(IMPOSTORS)],
    [1, () => random.pick([array([value]), quote(print(value)), stringIn(value)?.match(/^[1-9]\d*$/)?.[0] ?? '0'])],
    [1, () => nested(random.pick(['array', 'object']), random.pick(DEPTHS), key)],
    [2, () => random.pick(namesakes.length > 1 && !random.oneIn(4) ? namesakes : vocabulary)?.value],
    [13, () => ofSameType(random, value, vocabulary)],
  );
}

function ofSameType(random: Random, value: Json, vocabulary: Vocabulary): Json {
  if (typeof value !== 'string') {
    return value.kind === 'array' ? mutateArray(random, value) : mutateObject(random, value, vocabulary);
  }
  if (isNumber(value)) return awkwardNumber(random, Number(value));
  if (value === 'true' || value === 'false') return String(value === 'false');
  return quote(awkwardString(random, stringIn(value) ?? ''));
}

function mutateArray(random: Random, { entries }: Container): Json {
  const items = entries.map(({ value }) => value);
  const item = random.pick(items) ?? '0';
  const most = Math.ceil(MAX_REPEATED_BYTES / print(item).length);
  return array(
    random.weighted(
      [3, () => []],
      [1, () => [item]],
      [1, () => (random.oneIn(2) ? items.toReversed() : random.shuffled(items))],
      [1, () => [...items, item]],
      [2, () => items.toSpliced(random.below(items.length + 1), 0, random.pick(['null', random.pick(OTHER_TYPES)]))],
      [3, () => new Array<Json>(Math.min(random.pick(COUNTS), most)).fill(item)],
    ),
  );
}

function mutateObject(random: Random, { entries }: Container, vocabulary: Vocabulary): Json {
  const keyed = vocabulary.filter(({ key }) => key !== undefined);
  const index = random.below(entries.length);
  const { key = 'a', value = 'null' } = entries[index] ?? {};
  const adding = (...more: Entry[]) => [...entries, ...more];
  const changed = random.weighted<Entry[]>(
    [2, () => []],
    [1, () => [{ key, value }]],
    [4, () => adding({ key: random.pick(INHERITED_NAMES), value: random.pick(ODD_MEMBERS) })],
    [2, () => adding({ key: awkwardString(random, key), value })],
    [2, () => adding(random.pick(keyed) ?? { key, value })],
    [2, () => entries.toSpliced(index, 1, { key: awkwardString(random, key), value })],
    [1, () => adding({ key, value: random.pick(OTHER_TYPES) })],
    [1, () => random.shuffled(entries)],
    // Two fields may have to be in order, as the ends of a range do.
    [2, () => swapValues(entries, index, random.below(entries.length))],
    [
      1,
      () =>
        adding(...Array.from({ length: random.pick(COUNTS.slice(0, -1)) }, (_, n) => ({ key: `k${n}`, value: '0' }))),
    ],
    // A tree of the message's own shape reaches the handlers that call themselves.
    [1, () => entries.toSpliced(index, 1, { key, value: nested('object', random.pick(DEPTHS), key, print(value)) })],
  );
  return { kind: 'object', entries: changed };
}

const swapValues = (entries: Entry[], a: number, b: number): Entry[] =>
  entries.map((entry, index) => ({ ...entry, value: entries[index === a ? b : index === b ? a : index].value }));
