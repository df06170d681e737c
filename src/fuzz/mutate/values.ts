// Values that handlers tend to get wrong.
import type { Random } from './random';

/** Every plain object seems to have these, so a lookup by name finds something that nobody put there. */
export const INHERITED_NAMES = [
  '__proto__',
  '__proto__',
  'constructor',
  'constructor',
  'toString',
  'hasOwnProperty',
  'valueOf',
  'prototype',
  'length',
  'then',
];

/** Each breaks some parser that a string is handed to: RegExp, URL, Date, BigInt, decodeURIComponent, a path, SQL. */
const SYNTAX = [
  '(',
  '[',
  '*',
  '\\',
  '%',
  '%zz',
  '%E0%A4',
  '%s%n',
  "'",
  '"',
  '<b>',
  '{',
  '{0}',
  '$&',
  '../..',
  '/',
  ':',
  '.',
  ',',
  '@',
  '#',
  '=',
  'a b',
  'http://',
  '([*\\%\'"<{',
];
const BLANK = ['', '', '', ' ', '   ', '\n', '\t', 'a\r\nb', '\0', 'a\0b'];
/** Some take more than one UTF-16 unit, some change length with their case, and two are half of a character. */
const UNICODE = [
  'é',
  '😀',
  '😀😀😀',
  '日本語',
  'ß',
  'İ',
  'e\u0301',
  '\u202e',
  '\u2028',
  '\ufeff',
  '\uffff',
  '\ud800',
  'a\udfff',
];
const LOOKALIKES = [
  'null',
  'undefined',
  'NaN',
  'true',
  '0',
  '-1',
  '1.5',
  '1e999',
  '99999999999999999999',
  '0000-00-00',
  '2024-13-45T25:61:00Z',
  '{}',
  '[]',
];
const UNKNOWN_NAMES = ['unknown', 'x', 'error', 'close', 'admin'];
const LENGTHS = [33, 65, 129, 256, 257, 1001, 1025, 4097, 10_001, 65_537];

const EVERYDAY_NUMBERS = [
  '0',
  '0',
  '-1',
  '-1',
  '1',
  '2',
  '0.5',
  '1.5',
  '-0',
  '-1.5',
  '10',
  '100',
  '101',
  '1000',
  '-1000',
];
const EDGES_OF_TYPES = [
  '127',
  '128',
  '255',
  '256',
  '32768',
  '65535',
  '65536',
  '1000001',
  '2147483647',
  '2147483648',
  '-2147483649',
  '4294967295',
  '4294967296',
];
const EDGES_OF_DOUBLES = [
  '9007199254740991',
  '9007199254740993',
  '-9007199254740993',
  '18446744073709551616',
  '1e21',
  '1e308',
  '-1e308',
  '1e999',
  '-1e999',
  '1e-7',
  '5e-324',
];

const OWN_STRINGS = new Set([INHERITED_NAMES, SYNTAX, BLANK, UNICODE, LOOKALIKES, UNKNOWN_NAMES].flat());

/** Whether a string is one of those above, and so does not come from a sample. */
export const isAwkwardString = (text: string): boolean => OWN_STRINGS.has(text);

/** Forms that pass for a date, an address or the like at a glance: with a part missing, or with digits out of range. */
export function nearMisses(text: string): string[] {
  const forms = [
    text.replace(/(?<=[\p{L}\p{N}])[^\p{L}\p{N}].*/su, ''),
    text.replace(/\d+/, (digits) => '0'.repeat(digits.length)),
    text.replace(/\d/g, '9'),
    text.replace(/(?<=[^\p{L}\p{N}])[\p{L}\p{N}]+$/u, ''),
    text === text.toUpperCase() ? text.toLowerCase() : text.toUpperCase(),
  ];
  return forms.filter((form) => form !== text);
}

export function awkwardString(random: Random, original: string): string {
  const within = (piece: string) => {
    const at = random.pick([0, original.length, random.below(original.length + 1)]);
    return random.oneIn(2) ? piece : original.slice(0, at) + piece + original.slice(at);
  };
  const long = () => ''.padEnd(random.pick(LENGTHS), random.pick(['a', 'a', original || 'a', 'é']));
  return random.weighted(
    [4, () => random.pick(BLANK)],
    [4, () => random.pick(INHERITED_NAMES)],
    [4, () => within(random.pick(SYNTAX))],
    [3, () => within(random.pick(UNICODE))],
    [2, () => random.pick(LOOKALIKES)],
    [2, () => random.pick(UNKNOWN_NAMES)],
    [3, long],
    [2, () => random.pick(nearMisses(original)) ?? ''],
    [1, () => random.pick([` ${original} `, original + original, within('\n'), within('\0')])],
    [
      1,
      () => random.pick([original.slice(0, -1), original.slice(1), original.slice(0, random.below(original.length))]),
    ],
  );
}

/** As source text, since JavaScript cannot hold some of them. */
export function awkwardNumber(random: Random, original: number): string {
  const base = Number.isFinite(original) && Math.abs(original) < 1e300 ? original : 0;
  return random.weighted(
    [5, () => random.pick(EVERYDAY_NUMBERS)],
    [
      2,
      () =>
        String(random.pick([base + 1, base - 1, -base, base + 0.5, base / 7, base * 2, base * 10, random.below(100)])),
    ],
    [2, () => random.pick(EDGES_OF_TYPES)],
    [3, () => random.pick(EDGES_OF_DOUBLES)],
  );
}
