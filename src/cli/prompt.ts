import { createInterface, type Interface } from 'node:readline';
import type { Output } from './output/output';

/** The line that is being typed, which stays below the messages that arrive meanwhile. */
export class Prompt {
  readonly ended: Promise<void>;
  readonly #out: Output;
  readonly #editor: Interface;
  #isOpen = true;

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
    const { stream } = this.#out;
    stream.moveCursor(0, -this.#editor.getCursorPos().rows);
    stream.cursorTo(0);
    stream.clearScreenDown();
    // Or else the editor would go up again, over the message, by the rows that it last drew.
    Object.assign(this.#editor, { prevRows: 0 });
  }

  show(): void {
    if (this.#isOpen) this.#editor.prompt(true);
  }

  close(): void {
    if (this.#isOpen) this.#editor.close();
  }
}
