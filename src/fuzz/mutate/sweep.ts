// Tries the most telling values in every place of every sample. Chance alone would take many runs to cover them.
import type { RawFrame } from '../raw-frame';
import { WIDTH } from './json';
import {
  array,
  type Container,
  isNumber,
  type Json,
  type JsonText,
  jsonInString,
  nested,
  type Place,
  placesIn,
  print,
  quote,
  stringIn,
} from './json-tree';
import { jsonIn, KIND_KEY, withText } from './message';
import { nearMisses } from './values';

export class Sweep {
  readonly #places: { sample: number; json: JsonText; place: Place }[] = [];

  constructor(private readonly samples: RawFrame[]) {
    const seen = new Set<string>();
    for (const [sample, message] of samples.entries()) {
      const json = jsonIn(message);
      const places = json ? placesAlsoInStrings(json.root) : [];
      // A recording has many messages of each kind, and one of them is enough.
      const shape = places.map(({ key, value }, index) =>
        KIND_KEY.test(key ?? '') || (key === undefined && index === 1) ? print(value) : key,
      );
      if (!json || seen.has(shape.join())) continue;
      seen.add(shape.join());
      for (const place of places) this.#places.push({ sample, json, place });
    }
  }

  /** The mutation of this number, and the index of its sample. Every place gets its first value before any its second. */
  at(number: number): { sample: number; mutant: RawFrame } | undefined {
    if (this.#places.length === 0) return undefined;
    const { sample, json, place } = this.#places[number % this.#places.length];
    const alike = [...withRelatives(place, this.#places), ...ofSameType(place.value)];
    const values = [undefined, 'null', ...alternating(alike, ofOtherTypes(place.value))];
    const rank = Math.floor(number / this.#places.length);
    if (rank >= values.length) return undefined;
    return { sample, mutant: withText(this.samples[sample], json.around(place.put(values[rank]))) };
  }
}

/** Where a protocol wraps JSON in a string, the fields that matter are inside it. */
function placesAlsoInStrings(root: Json): Place[] {
  return placesIn(root, WIDTH).flatMap((outer) => {
    const inner = jsonInString(outer.value);
    const within = (inner === undefined ? [] : placesAlsoInStrings(inner)).map(
      (place): Place => ({ ...place, put: (value) => outer.put(quote(print(place.put(value)))) }),
    );
    return [outer, ...within];
  });
}

const alternating = (first: Json[], second: Json[]): Json[] =>
  Array.from({ length: Math.max(first.length, second.length) }, (_, index) => [first[index], second[index]])
    .flat()
    .filter((value) => value !== undefined);

/** An object with the fields of others in the same position, which a handler may take to exclude its own. */
function withRelatives({ key, value }: Place, all: { place: Place }[]): Json[] {
  if (typeof value === 'string' || value.kind !== 'object') return [];
  const keys = new Set(value.entries.map((entry) => entry.key));
  const isRelative = (other: Container) => other.entries.some((entry) => keys.has(entry.key));
  const fields = all.flatMap(({ place: { key: otherKey, value: other } }) =>
    otherKey === key && typeof other !== 'string' && isRelative(other) ? other.entries : [],
  );
  const added = new Map(fields.filter((entry) => !keys.has(entry.key)).map((entry) => [entry.key, entry]));
  return added.size > 0 ? [{ ...value, entries: [...value.entries, ...added.values()] }] : [];
}

function ofOtherTypes(value: Json): Json[] {
  const scalar = stringIn(value) === undefined ? '"a"' : '1';
  return [scalar, '{}', '[]', 'true', '{"toString":null}', array([value]), nested('object', 600), '0'];
}

function ofSameType(value: Json): Json[] {
  if (typeof value === 'string') {
    if (isNumber(value)) {
      const near = [Number(value) + 1, Number(value) - 1, Number(value) + 0.001].filter(Number.isFinite).map(String);
      return [
        '-1',
        '0',
        '1.5',
        '1e999',
        '4294967296',
        '1000',
        '9007199254740993',
        ...near,
        '65536',
        '1e308',
        '-1e999',
        quote(value),
      ];
    }
    const text = stringIn(value);
    if (text === undefined) return [value === 'true' ? 'false' : 'true'];
    const strings = [
      '',
      '__proto__',
      'unknown',
      `${text}(`,
      `${text}%`,
      `${text}é😀`,
      'a'.repeat(1025),
      ...nearMisses(text),
      `${text}\ud800`,
      `${text}\0`,
      `${text}\r\n`,
      'constructor',
      ' ',
      'toString',
      '*[\\\'"<',
      `../${text}`,
      'a'.repeat(65_537),
      'a'.repeat(257),
      '-1',
    ];
    return strings.map(quote);
  }
  const { kind, entries } = value;
  const adding = (key: string | undefined, member: Json): Json => ({
    kind,
    entries: [...entries, { key, value: member }],
  });
  if (kind === 'object') {
    return [
      adding('__proto__', 'null'),
      adding('hasOwnProperty', '1'),
      adding('constructor', 'null'),
      adding('unknown', nested('object', 600)),
      adding('toString', '1'),
      adding('unknown', '1'),
      adding('__proto__', '{}'),
      adding('', 'null'),
    ];
  }
  const item = entries[0]?.value ?? '0';
  const repeated = (count: number) => array(new Array<Json>(count).fill(print(item).length < 200 ? item : '0'));
  return [
    adding(undefined, 'null'),
    repeated(1025),
    repeated(2),
    repeated(1),
    adding(undefined, nested('array', 600)),
    { kind, entries: entries.toReversed() },
  ];
}
