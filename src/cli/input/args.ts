import { parseArgs } from 'node:util';
import { UsageError } from '../failure';
import { wscatAdvice } from './wscat';

export interface Flag {
  short?: string;
  /** The placeholder for its value in the help, such as FILE. A flag without one takes no value. */
  value?: string;
  help: string;
  /** Turns a typed value into the values that it stands for, such as the lines of a file. */
  expand?(typed: string): Promise<string[]>;
}

export type Flags = Readonly<Record<string, Flag>>;

const MILLISECONDS_IN: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
/** A letter alone means a power of 1024, as it does for curl and nginx. */
const BYTES_IN: Readonly<Record<string, number>> = {
  ...{ b: 1, kb: 1e3, mb: 1e6, gb: 1e9 },
  ...{ k: 2 ** 10, kib: 2 ** 10, m: 2 ** 20, mib: 2 ** 20, g: 2 ** 30, gib: 2 ** 30 },
};
/** A timer cannot wait longer than 2^31 ms, which is just under 25 days. */
const LONGEST_DURATION = 24 * 24 * 3_600_000;

/** A command's arguments. Each accessor checks its value, and throws a UsageError that names the flag. */
export class Args {
  readonly positionals: string[] = [];
  readonly #flags: Flags;
  #given: [name: string, value: string][] = [];

  constructor(argv: string[], flags: Flags) {
    this.#flags = flags;
    const options = Object.fromEntries(
      Object.entries(flags).map(([name, { short, value }]) => [
        name,
        { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
      ]),
    );
    // The strict mode of parseArgs has errors of several lines, so the checks are made here.
    for (const token of parseArgs({ args: argv, options, strict: false, tokens: true }).tokens) {
      if (token.kind === 'positional') this.positionals.push(token.value);
      if (token.kind !== 'option') continue;
      const { name, rawName, value, inlineValue } = token;
      if (!Object.hasOwn(flags, name)) {
        const meant = closest(name, Object.keys(flags));
        const advice = meant ? `Did you mean --${meant}?` : (wscatAdvice(rawName) ?? 'See --help.');
        throw new UsageError(`Unknown flag ${rawName}. ${advice}`);
      }
      const wanted = flags[name].value;
      if (!wanted && value !== undefined) throw new UsageError(`${rawName} takes no value`);
      if (wanted && (value === undefined || (!inlineValue && /^--[a-z]/.test(value)))) {
        throw new UsageError(`${rawName} needs a value: ${rawName} ${wanted}`);
      }
      this.#given.push([name, value ?? '']);
    }
  }

  /** Applies each flag's `expand`. This may read files and stdin, so it is done once, before the command runs. */
  async expand(): Promise<void> {
    const expanded: [string, string][] = [];
    for (const [name, typed] of this.#given) {
      for (const value of (await this.#flags[name].expand?.(typed)) ?? [typed]) expanded.push([name, value]);
    }
    this.#given = expanded;
  }

  /** Every use of these flags, in the order of the command line. */
  inOrder(...names: string[]): [name: string, value: string][] {
    return this.#given.filter(([name]) => names.includes(name));
  }

  all(name: string): string[] {
    return this.inOrder(name).map(([, value]) => value);
  }

  has(name: string): boolean {
    return this.all(name).length > 0;
  }

  /** If the flag was repeated, the last value counts. */
  string(name: string): string | undefined {
    return this.all(name).at(-1);
  }

  integer(name: string, min: number, max = Number.MAX_SAFE_INTEGER): number | undefined {
    const text = this.string(name);
    if (text === undefined) return undefined;
    if (/^-?\d+$/.test(text) && Number(text) >= min && Number(text) <= max) return Number(text);
    const range = max === Number.MAX_SAFE_INTEGER ? `of at least ${min}` : `from ${min} to ${max}`;
    throw new UsageError(`--${name} takes a whole number ${range}, not "${text}"`);
  }

  /** Returns bytes, and at least 1. A number without a unit is bytes. */
  size(name: string): number | undefined {
    const text = this.string(name);
    if (text === undefined) return undefined;
    const [, amount, unit = 'b'] = /^(\d+(?:\.\d+)?)\s*(b|[kmg](?:i?b)?)?$/.exec(text.trim().toLowerCase()) ?? [];
    const bytes = Math.floor(Number(amount) * BYTES_IN[unit]);
    if (Number.isSafeInteger(bytes) && bytes >= 1) return bytes;
    throw new UsageError(`--${name} takes a size of at least 1 byte, such as 65536, 64KiB or 1MiB, not "${text}"`);
  }

  /** Returns milliseconds. A number without a unit is seconds, as for curl and ping. */
  duration(name: string, min = 0): number | undefined {
    const text = this.string(name);
    if (text === undefined) return undefined;
    const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?|\.\d+)\s*(ms|s|m|h)?$/.exec(text.trim()) ?? [];
    if (amount === undefined) throw new UsageError(`--${name} takes a time such as 500ms, 30s or 2m, not "${text}"`);
    const exact = Number(amount) * MILLISECONDS_IN[unit];
    const milliseconds = exact > 0 ? Math.max(Math.round(exact), 1) : 0;
    if (milliseconds < min) throw new UsageError(`--${name} must be at least ${min}ms`);
    if (milliseconds > LONGEST_DURATION) throw new UsageError(`--${name} must be at most 24 days`);
    return milliseconds;
  }

  /** The first choice is the default. */
  choice<const T extends string>(name: string, choices: readonly T[]): T {
    const text = this.string(name) ?? choices[0];
    const chosen = choices.find((choice) => choice === text);
    if (chosen) return chosen;
    throw new UsageError(`--${name} takes ${choices.slice(0, -1).join(', ')} or ${choices.at(-1)}, not "${text}"`);
  }

  /** Throws if one of these flags was given. `why` completes the sentence that starts with the flag's name. */
  refuse(names: string[], why: string): void {
    const given = names.find((name) => this.has(name));
    if (given) throw new UsageError(`--${given} ${why}`);
  }

  atMostOneOf(...names: string[]): void {
    const [first, second] = names.filter((name) => this.has(name));
    if (second) throw new UsageError(`--${first} and --${second} cannot be used together`);
  }
}

/** The name that was probably meant: one that differs from `typed` by one letter, or else one that starts with it. */
export function closest(typed: string, names: readonly string[]): string | undefined {
  if (typed.length < 3) return undefined;
  const withOneLess = (word: string) => [word, ...[...word].map((_, at) => word.slice(0, at) + word.slice(at + 1))];
  const variants = new Set(withOneLess(typed));
  return (
    names.find((name) => withOneLess(name).some((variant) => variants.has(variant))) ??
    names.find((name) => name.startsWith(typed))
  );
}
