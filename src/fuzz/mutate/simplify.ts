// Simpler forms of a message, the boldest first. Each is strictly simpler, so shrinking always ends.
import { Opcode } from '../model/parse';
import type { RawFrame } from '../raw-frame';
import { isNumber, type Json, jsonInString, nested, placesIn, print, quote, stringIn } from './json-tree';
import { jsonIn, textIn, withText } from './message';

/** Past this many pieces, a long list is not cut any finer. */
const MAX_PIECES = 32;

/** The ranges to cut out of a list: all of it, then each half, each quarter and so on, and last ever less of its end. */
export function* cuts(length: number): Generator<[start: number, end: number]> {
  for (let size = length; size > 0; size = size === 1 ? 0 : Math.ceil(size / 2)) {
    const first = length / size > MAX_PIECES ? length - size : 0;
    for (let start = first; start < length; start += size) yield [start, Math.min(start + size, length)];
  }
}

export function* shorterLists<T>(items: readonly T[]): Generator<T[]> {
  for (const [start, end] of cuts(items.length)) yield items.toSpliced(start, end - start);
}

function* shorterTexts(text: string): Generator<string> {
  for (const characters of shorterLists([...text])) yield characters.join('');
}

export function* simplerMessages(message: RawFrame): Generator<RawFrame> {
  const json = jsonIn(message);
  const content = message.opcode === Opcode.text ? textIn(message) : undefined;
  // JSON stays JSON. Otherwise every failure could turn into that of a handler which trusts JSON.parse().
  if (json && typeof json.root !== 'string') {
    for (const root of simplerTrees(json.root)) yield withText(message, json.around(root));
  } else if (content !== undefined) {
    for (const shorter of shorterTexts(content)) yield withText(message, shorter);
  } else {
    const { payload } = message;
    for (const [start, end] of cuts(payload.length)) {
      yield { ...message, payload: Buffer.concat([payload.subarray(0, start), payload.subarray(end)]) };
    }
  }
}

function* simplerTrees(root: Json): Generator<Json> {
  for (const [index, { value, put }] of placesIn(root, MAX_PIECES).entries()) {
    if (typeof value !== 'string') {
      for (const entries of shorterLists(value.entries)) yield put({ ...value, entries });
      if (index > 0) for (const entry of value.entries.slice(0, 2)) yield put(entry.value);
    } else {
      for (const simpler of simplerLeaves(value)) yield put(simpler);
    }
  }
}

function* simplerLeaves(source: string): Generator<Json> {
  const inner = jsonInString(source);
  const content = stringIn(source);
  if (inner !== undefined) {
    yield '""';
    for (const tree of simplerTrees(inner)) yield quote(print(tree));
  } else if (content !== undefined) {
    for (const shorter of shorterTexts(content)) yield quote(shorter);
  } else if (isNumber(source)) {
    yield* smallerNumbers(source);
  } else if (/^[[{]/.test(source)) {
    // This is nested too deeply to have been taken apart.
    const depth = source.match(/[[{]/g)?.length ?? 0;
    const key = JSON.parse(/^\{("(?:[^"\\]|\\.)*")/.exec(source)?.[1] ?? '"a"');
    yield 'null';
    for (let step = depth >> 1; step > 0; step >>= 1)
      yield nested(source[0] === '[' ? 'array' : 'object', depth - step, key);
  }
}

function* smallerNumbers(source: string): Generator<string> {
  if (source === '0') return;
  yield '0';
  const number = Number(source);
  const sign = Math.sign(number);
  if (!Number.isSafeInteger(number)) {
    const plain = [sign, sign / 2, Math.trunc(number), sign * Number.MAX_SAFE_INTEGER];
    yield* plain.filter((other) => Math.abs(other) < Math.abs(number)).map(String);
    return;
  }
  // Limits tend to be powers of two, and finding one in a single step keeps the replay path short.
  for (let power = 1; power < Math.abs(number); power *= 2) yield String(sign * power);
  for (let step = Math.trunc(number / 2); step !== 0; step = Math.trunc(step / 2)) yield String(number - step);
}
