// A folder of failures, one file each. A file holds the conversation itself, so it needs no seed and no fast-check.
import { isUtf8 } from 'node:buffer';
import { createHash } from 'node:crypto';
import { readdir } from 'node:fs/promises';
import { join } from 'node:path';
import type { Finding } from '../finding';
import { Opcode } from '../model/parse';
import type { Step } from '../play/steps';
import { DEFLATE_STYLES, type RawFrame } from '../raw-frame';
import { opcodeName } from '../report/describe';
import type { Plan } from '../search/plan';
import { type Fields, fileError, isFields, readStored, systemError, writeStored } from './stored-file';

const FORMAT = 'framewire-corpus';

/** A folder that does not exist yet is empty. */
export async function readCorpus(folder: string): Promise<{ file: string; plan: Plan }[]> {
  const names = await readdir(folder).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== 'ENOENT') throw systemError(folder, 'read', cause);
    return [];
  });
  const entries = [];
  for (const name of names.filter((candidate) => /^[^.].*\.json$/i.test(candidate)).sort()) {
    const file = join(folder, name);
    const content = await readStored(file, FORMAT);
    if (!content) throw fileError(file, 'is empty');
    entries.push({ file, plan: readPlan(new Reader(content, file)) });
  }
  return entries;
}

/** Returns the file's path. Its name follows from its content, so the same failure is saved only once. */
export async function saveToCorpus(folder: string, plan: Plan, findings: Finding[]): Promise<string> {
  const content = {
    case: plan.case,
    application: plan.hasOwnMessages || undefined,
    compression: plan.offer,
    send: plan.case === undefined ? plan.steps.map(writeStep) : undefined,
    writes: unlessEmpty(plan.chunks),
    hangUp: plan.hangUp || undefined,
  };
  const hash = createHash('sha256').update(JSON.stringify(content)).digest('hex').slice(0, 8);
  const file = join(folder, `${findings[0].id.replace(/[^\w-]/g, '').slice(0, 60)}-${hash}.json`);
  await writeStored(file, FORMAT, { found: findings.map(({ message }) => message), ...content });
  return file;
}

const unlessEmpty = <T>(list: T[] | undefined): T[] | undefined => (list?.length ? list : undefined);

function writeStep({ frame, sizes, deflate, between }: Step): Fields {
  return {
    ...writeFrame(frame),
    fragments: unlessEmpty(sizes),
    deflate,
    between: unlessEmpty(between)?.map(writeFrame),
  };
}

function writeFrame({ opcode, payload, declaredLength, ...header }: RawFrame): Fields {
  const name = opcodeName(opcode);
  return {
    type: name in Opcode ? name : opcode,
    ...(opcode === Opcode.text && isUtf8(payload) ? { text: payload.toString() } : { hex: payload.toString('hex') }),
    ...header,
    declaredLength: declaredLength?.toString(),
  };
}

const isBoolean = (value: unknown): value is boolean => typeof value === 'boolean';
const matching =
  (pattern: RegExp) =>
  (value: unknown): value is string =>
    typeof value === 'string' && pattern.test(value);
const integerFrom =
  (min: number, max = 2 ** 32 - 1) =>
  (value: unknown): value is number =>
    Number.isInteger(value) && (value as number) >= min && (value as number) <= max;
const listOf =
  <T>(isItem: (value: unknown) => value is T) =>
  (value: unknown): value is T[] =>
    Array.isArray(value) && value.every(isItem);
const oneOf =
  <const T>(choices: readonly T[]) =>
  (value: unknown): value is T =>
    choices.includes(value as T);

/** People edit these files, so every field is checked. */
class Reader {
  constructor(
    readonly fields: Fields,
    readonly file: string,
  ) {}

  optional<T>(name: string, isValid: (value: unknown) => value is T): T | undefined {
    const value = this.fields[name];
    return value === undefined || isValid(value)
      ? value
      : this.fail(`"${name}" cannot be ${JSON.stringify(value).slice(0, 60)}`);
  }

  children(name: string): Reader[] | undefined {
    return this.optional(name, listOf(isFields))?.map((fields) => new Reader(fields, this.file));
  }

  fail(problem: string): never {
    throw fileError(this.file, `is damaged: ${problem}`);
  }
}

function readPlan(reader: Reader): Plan {
  const name = reader.optional('case', matching(/./));
  const steps = reader.children('send') ?? (name ? [] : reader.fail('it has neither "send" nor "case"'));
  return {
    case: name,
    hasOwnMessages: reader.optional('application', isBoolean),
    offer: reader.optional('compression', matching(/^[ -~]+$/)),
    steps: steps.map((step) => ({
      frame: readFrame(step),
      sizes: step.optional('fragments', listOf(integerFrom(0))),
      deflate: step.optional('deflate', oneOf(DEFLATE_STYLES)),
      between: step.children('between')?.map(readFrame),
    })),
    chunks: reader.optional('writes', listOf(integerFrom(1))) ?? [],
    hangUp: reader.optional('hangUp', isBoolean),
  };
}

function readFrame(reader: Reader): RawFrame {
  const isType = (value: unknown): value is keyof typeof Opcode | number =>
    integerFrom(0, 15)(value) || oneOf(Object.keys(Opcode))(value);
  const type = reader.optional('type', isType) ?? reader.fail('a frame has no "type"');
  const text = reader.optional('text', matching(/^/));
  const digits = reader.optional('hex', matching(/^[\da-f]*$/i));
  if (text === undefined && (digits === undefined || digits.length % 2 === 1)) {
    reader.fail('a frame needs "text", or "hex" with two digits for each byte');
  }
  const declaredLength = reader.optional('declaredLength', matching(/^\d{1,20}$/));
  return {
    opcode: typeof type === 'number' ? type : Opcode[type],
    payload: text === undefined ? Buffer.from(digits ?? '', 'hex') : Buffer.from(text),
    fin: reader.optional('fin', isBoolean),
    rsv: reader.optional('rsv', integerFrom(0, 7)),
    wrongMasking: reader.optional('wrongMasking', isBoolean),
    maskKey: reader.optional('maskKey', integerFrom(0)),
    lengthBits: reader.optional('lengthBits', oneOf([7, 16, 64])),
    declaredLength: declaredLength === undefined ? undefined : BigInt.asUintN(64, BigInt(declaredLength)),
  };
}
