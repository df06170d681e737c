// Results as Markdown, printed row by row as they come.
import { median, multiples, type Rounds } from './statistics';

export function figure(value: number, digits = 3): string {
  return Number(value.toPrecision(digits)).toLocaleString('en-US', { maximumFractionDigits: 3 });
}

function withSpread(values: number[], unit = ''): string {
  const digits = (value: number): number => (value < 100 ? 2 : 3);
  const [low, middle, high] = [Math.min(...values), median(values), Math.max(...values)].map((value) =>
    figure(value, digits(value)),
  );
  return `${middle}${unit} (${low}–${high})`;
}

export class Table {
  readonly #names: string[];

  constructor(title: string, entrants: readonly { name: string }[]) {
    this.#names = entrants.map(({ name }) => name);
    console.log(`\n### ${title}\n`);
    this.#print('', this.#names);
    this.#print(
      '---',
      this.#names.map(() => '---'),
    );
  }

  /** The baseline's own figure, and the others as multiples of it. */
  relative(label: string, rounds: Rounds): void {
    this.#row(label, rounds, (values, name) =>
      name === this.#names[0] ? figure(median(values)) : withSpread(multiples(rounds, name), '×'),
    );
  }

  absolute(label: string, rounds: Rounds): void {
    this.#row(label, rounds, (values) => (values.some(Number.isNaN) ? 'drops the client' : withSpread(values)));
  }

  #row(label: string, rounds: Rounds, cell: (values: number[], name: string) => string): void {
    this.#print(
      label,
      this.#names.map((name) => (rounds.has(name) ? cell(rounds.get(name) ?? [], name) : '')),
    );
  }

  #print(label: string, cells: string[]): void {
    console.log(`| ${[label, ...cells].join(' | ')} |`);
  }
}
