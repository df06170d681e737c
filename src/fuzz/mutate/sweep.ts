// Tries the most telling values in every place of every sample. Chance alone would take many runs to cover them.
import type { RawFrame } from '../raw-frame';
import { WIDTH } from './json';
import {
  array,
  isNumber,
  type Json,
  type JsonText,
  nested,
  type Place,
  placesIn,
  print,
  quote,
  stringIn,
} from './json-tree';
import { jsonIn, withText } from './message';

/** Fields whose value tends to say what kind of message it is. */
const KIND_KEY = /^(type|kind|op|action|event|method|cmd|command|t)$/i;

export class Sweep {
  readonly #places: { sample: number; json: JsonText; place: Place }[] = [];

  constructor(private readonly samples: RawFrame[]) {
    const seen = new Set<string>();
    for (const [sample, message] of samples.entries()) {
      const json = jsonIn(message);
      const places = json ? placesIn(json.root, WIDTH) : [];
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
    const values = [undefined, 'null', ...alternating(ofSameType(place.value), ofOtherTypes(place.value))];
    const rank = Math.floor(number / this.#places.length);
    if (rank >= values.length) return undefined;
    return { sample, mutant: withText(this.samples[sample], json.around(place.put(values[rank]))) };
  }
}

const alternating = (first: Json[], second: Json[]): Json[] =>
  Array.from({ length: Math.max(first.length, second.length) }, (_, index) => [first[index], second[index]])
    .flat()
    .filter((value) => value !== undefined);

function ofOtherTypes(value: Json): Json[] {
  const scalar = stringIn(value) === undefined ? '"a"' : '1';
  return [scalar, '{}', '[]', 'true', '{"toString":null}', array([value]), nested('object', 600), '0'];
}

function ofSameType(value: Json): Json[] {
  if (typeof value === 'string') {
    if (isNumber(value)) {
      const near = [Number(value) + 1, Number(value) - 1, Number(value) + 0.5].filter(Number.isFinite).map(String);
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
      'constructor',
      ' ',
      `${text}\ud800`,
      `${text}\0`,
      `${text}\r\n`,
      'toString',
      '*[\\\'"<',
      `../${text}`,
      text.toUpperCase(),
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
