// The grammar that the handshake's headers share: RFC 9110 §5.6.
const TOKEN = /[!#$%&'*+\-.^_`|~0-9A-Za-z]+/y;
const WHOLE_TOKEN = new RegExp(`^${TOKEN.source}$`);
const SPACE = /[ \t]*/y;

function match(pattern: RegExp, text: string, at: number): string {
  pattern.lastIndex = at;
  return pattern.exec(text)?.[0] ?? '';
}

export function isToken(value: unknown): value is string {
  return typeof value === 'string' && WHOLE_TOKEN.test(value);
}

/** Whether a comma-separated list has a token, in any case. */
export function hasToken(list: string | undefined, token: string): boolean {
  if (list === undefined) return false;
  if (list === token) return true;
  const wanted = token.toLowerCase();
  return list.split(',').some((item) => item.trim().toLowerCase() === wanted);
}

/** Reads a header from left to right and never goes back, so its time is linear. Faults are SyntaxErrors. */
export class Scanner {
  readonly #text: string;
  #at = 0;

  constructor(text: string) {
    this.#text = text;
  }

  token(): string {
    const token = match(TOKEN, this.#text, this.#at);
    if (token === '') throw this.#unexpected();
    this.#at += token.length;
    return token;
  }

  /** RFC 6455 §9.1: a quoted value must be a token too, once its escapes are undone. */
  value(): string {
    if (!this.#take('"')) return this.token();
    let value = '';
    do {
      this.#take('\\');
      value += this.token();
    } while (!this.#take('"'));
    return value;
  }

  /** Takes a separator with the spaces around it, if it comes next. */
  separator(character: string): boolean {
    const start = this.#at;
    this.#skipSpace();
    if (!this.#take(character)) {
      this.#at = start;
      return false;
    }
    this.#skipSpace();
    return true;
  }

  end(): void {
    if (this.#at === this.#text.length) return;
    this.#skipSpace();
    throw this.#unexpected();
  }

  #take(character: string): boolean {
    if (this.#text[this.#at] !== character) return false;
    this.#at++;
    return true;
  }

  #skipSpace(): void {
    this.#at += match(SPACE, this.#text, this.#at).length;
  }

  #unexpected(): SyntaxError {
    const isAtEnd = this.#at >= this.#text.length;
    return new SyntaxError(isAtEnd ? 'Unexpected end of input' : `Unexpected character at index ${this.#at}`);
  }
}
