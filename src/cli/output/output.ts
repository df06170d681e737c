// The only way to stdout and stderr. All text is escaped here, so that no command can forget to.
import { asJsonEscape, printable, TERMINAL_CONTROLS } from '../../support/printable';
import { wrap } from './wrap';

const STYLES = { bold: 1, dim: 2, red: 31, green: 32, yellow: 33, cyan: 36 } as const;

export type Style = keyof typeof STYLES;
export type Span = string | { style: Style; text: string };
export type Line = readonly Span[];

export const styled = (style: Style, text: string): Span => ({ style, text });
export const bold = (text: string): Span => styled('bold', text);
export const dim = (text: string): Span => styled('dim', text);

const SHORT_ESCAPES: Record<string, string> = { '\n': '\\n', '\r': '\\r', '\t': '\\t' };
const spell = (control: string): string => SHORT_ESCAPES[control] ?? asJsonEscape(control);
export const forTerminal = (text: string): string => printable(text, { unsafe: TERMINAL_CONTROLS, spell });

const DEFAULT_BACKLOG = 256;
const MAX_BACKLOG_BYTES = 16 * 1024 * 1024;
const ERASE_LINE = '\r\x1b[2K';

export class Output {
  readonly stream: NodeJS.WriteStream;
  readonly isTerminal: boolean;
  /** Whether a line can be erased and drawn again. */
  readonly canRedraw: boolean;
  /** The error that broke the stream, such as EPIPE. Nothing more is written after it. */
  error: NodeJS.ErrnoException | undefined;

  readonly #hasColour: boolean;
  readonly #onBroken: () => void;
  #backlog = 0;
  #waiters: (() => void)[] = [];

  constructor(stream: NodeJS.WriteStream, onBroken: () => void = () => {}) {
    this.stream = stream;
    this.isTerminal = stream.isTTY === true;
    this.canRedraw = this.isTerminal && process.env.TERM !== 'dumb';
    this.#hasColour = this.canRedraw && !process.env.NO_COLOR;
    this.#onBroken = onBroken;
    stream.on('error', (error) => this.#break(error));
  }

  get width(): number {
    return this.stream.columns || 80;
  }

  line(...spans: Span[]): void {
    this.lines([spans]);
  }

  lines(lines: readonly Line[]): void {
    this.#write(lines.map((line) => `${this.#render(line)}\n`).join(''));
  }

  /** On a terminal the text is broken between words to fit. Elsewhere it stays one line, for logs and scripts. */
  paragraph(text: Span, label: Span = ''): void {
    const textOf = (span: Span): string => forTerminal(typeof span === 'string' ? span : span.text);
    if (!this.stream.columns) {
      this.line(label, text);
      return;
    }
    const rows = wrap(textOf(text), this.width - textOf(label).length - 1);
    const indent = ' '.repeat(textOf(label).length);
    this.lines(
      rows.map((row, at) => [at === 0 ? label : indent, typeof text === 'string' ? row : styled(text.style, row)]),
    );
  }

  json(value: object): void {
    this.line(JSON.stringify(value));
  }

  /** Writes data unchanged into a pipe or a file. On a terminal, control characters are still escaped. */
  raw(data: string | Buffer): void {
    if (!this.isTerminal) this.#write(data);
    else this.#write(String(data).replace(/[^\n\t]+/g, forTerminal));
  }

  /** Takes the place of the line that the cursor is on. With no spans, it erases that line. */
  redraw(...spans: Span[]): void {
    if (this.canRedraw) this.#write(ERASE_LINE + this.#render(spans));
  }

  /** Resolves once fewer than `limit` writes wait for the reader. */
  async room(limit = DEFAULT_BACKLOG): Promise<void> {
    while (!this.error && (this.#backlog >= limit || this.stream.writableLength > MAX_BACKLOG_BYTES)) {
      await new Promise<void>((resolve) => this.#waiters.push(resolve));
    }
  }

  flushed(): Promise<void> {
    return this.room(1);
  }

  #render(line: Line): string {
    const render = (span: Span): string => {
      if (typeof span === 'string') return forTerminal(span);
      return this.#hasColour ? `\x1b[${STYLES[span.style]}m${forTerminal(span.text)}\x1b[0m` : forTerminal(span.text);
    };
    return line.map(render).join('');
  }

  #write(data: string | Buffer): void {
    if (this.error) return;
    this.#backlog++;
    this.stream.write(data, this.#onWritten);
  }

  readonly #onWritten = (error?: Error | null): void => {
    this.#backlog--;
    if (error) this.#break(error);
    else this.#wake();
  };

  #break(error: Error): void {
    this.error ??= error;
    this.#onBroken();
    this.#wake();
  }

  #wake(): void {
    for (const resolve of this.#waiters.splice(0)) resolve();
  }
}
