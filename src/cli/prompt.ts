import { createInterface, type Interface } from 'node:readline';
import type { Output } from './output';

/** The line that is being typed, which stays below the messages that arrive meanwhile. */
export class Prompt {
  readonly ended: Promise<void>;
  readonly #out: Output;
  readonly #editor: Interface;
  #isOpen = true;
  #rowsAbove = 0;

  constructor(out: Output, onLine: (line: string) => void) {
    this.#out = out;
    this.#editor = createInterface({ input: process.stdin, output: out.stream, prompt: '> ', historySize: 1000 });
    this.#editor.on('SIGINT', () => this.close());
    this.#editor.on('line', (line) => {
      onLine(line);
      this.show();
    });
    this.ended = new Promise((resolve) => {
      this.#editor.once('close', () => {
        this.#isOpen = false;
        out.redraw();
        resolve();
      });
    });
    this.show();
  }

  /** Goes up to the first row of a line that has wrapped, and erases from there. */
  hide(): void {
    if (!this.#isOpen) return;
    // Only a redraw makes the editor note that typing has wrapped the line.
    this.#editor.prompt(true);
    const { stream } = this.#out;
    this.#rowsAbove = this.#editor.getCursorPos().rows;
    stream.moveCursor(0, -this.#rowsAbove);
    stream.cursorTo(0);
    stream.clearScreenDown();
  }

  show(): void {
    if (!this.#isOpen) return;
    // The editor goes up by the rows that it last drew, so it must find as many blank ones.
    this.#out.raw('\n'.repeat(this.#rowsAbove));
    this.#rowsAbove = 0;
    this.#editor.prompt(true);
  }

  close(): void {
    if (this.#isOpen) this.#editor.close();
  }
}
