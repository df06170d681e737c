import { parseArgs } from 'node:util';
import { UsageError } from '../failure';

export interface Flag {
  short?: string;
  /** What the help calls its value. A switch has none. */
  value?: string;
  help: string;
}

export type Flags = Readonly<Record<string, Flag>>;

const MILLISECONDS_IN: Readonly<Record<string, number>> = { ms: 1, s: 1000, m: 60_000, h: 3_600_000 };
/** Timers cannot wait much longer. */
const LONGEST_DURATION = 24 * 24 * 3_600_000;

/** A command's arguments. Each accessor checks its value, and throws a UsageError that names the flag. */
export class Args {
  readonly positionals: string[] = [];
  readonly #values = new Map<string, string[]>();

  constructor(argv: string[], flags: Flags) {
    const options = Object.fromEntries(
      Object.entries(flags).map(([name, { short, value }]) => [
        name,
        { type: value ? ('string' as const) : ('boolean' as const), ...(short && { short }) },
      ]),
    );
    // Not strict, since its own errors run to several lines.
    for (const token of parseArgs({ args: argv, options, strict: false, tokens: true }).tokens) {
      if (token.kind === 'positional') this.positionals.push(token.value);
      if (token.kind !== 'option') continue;
      const { name, rawName, value, inlineValue } = token;
      if (!Object.hasOwn(flags, name)) {
        const meant = closest(name, Object.keys(flags));
        throw new UsageError(`Unknown flag ${rawName}. ${meant ? `Did you mean --${meant}?` : 'See --help.'}`);
      }
      const wanted = flags[name].value;
      if (!wanted && value !== undefined) throw new UsageError(`${rawName} takes no value`);
      if (wanted && (value === undefined || (!inlineValue && /^--[a-z]/.test(value)))) {
        throw new UsageError(`${rawName} needs a value: ${rawName} ${wanted}`);
      }
      this.#values.set(name, [...this.all(name), value ?? '']);
    }
  }

  all(name: string): string[] {
    return this.#values.get(name) ?? [];
  }

  has(name: string): boolean {
    return this.#values.has(name);
  }

  /** The last one, where the flag was repeated. */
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

  /** In milliseconds. A number without a unit is seconds, as for curl and ping. */
  duration(name: string, min = 0): number | undefined {
    const text = this.string(name);
    if (text === undefined) return undefined;
    const [, amount, unit = 's'] = /^(\d+(?:\.\d+)?|\.\d+)(ms|s|m|h)?$/.exec(text) ?? [];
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

  atMostOneOf(...names: string[]): void {
    const [first, second] = names.filter((name) => this.has(name));
    if (second) throw new UsageError(`--${first} and --${second} cannot be used together`);
  }
}

/** The name that `typed` begins, or is a slip of the finger away from. */
export function closest(typed: string, names: readonly string[]): string | undefined {
  if (typed.length < 3) return undefined;
  const withOneLess = (word: string) => [word, ...[...word].map((_, at) => word.slice(0, at) + word.slice(at + 1))];
  const variants = new Set(withOneLess(typed));
  return (
    names.find((name) => withOneLess(name).some((variant) => variants.has(variant))) ??
    names.find((name) => name.startsWith(typed))
  );
}
