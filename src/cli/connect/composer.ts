import { findJsonFault } from '../input/json-syntax';

const STRING = /"[^"\\]*(?:\\.[^"\\]*)*"/g;

/** Puts lines together into entries. Each line is an entry, except that a block of JSON on several lines is one. */
export class Composer {
  readonly #block: string[] = [];
  #openBrackets = 0;

  get isInBlock(): boolean {
    return this.#block.length > 0;
  }

  /** Returns the entry that `line` completes. An empty line that is typed, not pasted, ends a block as it stands. */
  add(line: string, isPasted: boolean): string | undefined {
    if (!this.isInBlock && !opensBlock(line)) return line;
    if (line === '' && !isPasted) return this.finish();
    this.#block.push(line);
    // Only the brackets count from here on, so that a mistake in the middle does not split the block into messages.
    for (const [bracket] of line.replace(STRING, '').matchAll(/[[\]{}]/g)) {
      this.#openBrackets += '[{'.includes(bracket) ? 1 : -1;
    }
    return this.#openBrackets > 0 ? undefined : this.finish();
  }

  /** Ends the block, and returns it if there is one. */
  finish(): string | undefined {
    this.#openBrackets = 0;
    return this.isInBlock ? this.#block.splice(0).join('\n') : undefined;
  }
}

function opensBlock(line: string): boolean {
  return /^\s*[[{]/.test(line) && findJsonFault(line) === line.length;
}

/** That is a block, or a line in brackets. A line such as `[12:00] hello` is plain text. */
export function isMeantAsJson(entry: string): boolean {
  return entry.includes('\n') || /^(\{.*\}|\[.*\])$/s.test(entry.trim());
}

/** The entries in lines that come without a prompt. */
export async function* entriesOf(lines: AsyncIterable<string>, isPasted: boolean): AsyncGenerator<string> {
  const composer = new Composer();
  for await (const line of lines) {
    const entry = composer.add(line, isPasted);
    if (entry !== undefined) yield entry;
  }
  const unfinished = composer.finish();
  if (unfinished !== undefined) yield unfinished;
}
