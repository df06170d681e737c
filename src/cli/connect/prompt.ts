import { createInterface, type Interface } from 'node:readline';
import type { Output } from '../output/output';
import { Composer } from './composer';

const HISTORY_SIZE = 1000;

/** The line that is being typed, which stays below the messages that arrive meanwhile. */
export class Prompt {
  /** Resolves on Ctrl-D, on Ctrl-C, and after `close()`. */
  readonly ended: Promise<void>;
  readonly #out: Output;
  readonly #editor: Interface;
  readonly #composer = new Composer();
  /** The entries so far, the latest first. A block of JSON is one entry here, so that it is recalled whole. */
  readonly #entries: string[] = [];
  #editorHistory: string[] = [];
  #isPasting = false;
  #isOpen = true;

  constructor(out: Output, onEntry: (entry: string) => void) {
    this.#out = out;
    // A pressed key arrives alone, and pasted text arrives many characters at a time.
    process.stdin.on('data', (chunk) => {
      this.#isPasting = chunk.length > 1;
    });
    this.#editor = createInterface({ input: process.stdin, output: out.stream, historySize: HISTORY_SIZE });
    // Some releases of Node add pasted text at the end of the line, wherever the cursor is, unless this is set.
    process.stdin.prependListener('keypress', () => {
      if (this.#editor.cursor < this.#editor.line.length) Object.assign(this.#editor, { isCompletionEnabled: true });
    });
    this.#editor.on('history', (history) => {
      this.#editorHistory = history;
    });
    this.#editor.on('SIGINT', () => this.#interrupt());
    // After Ctrl-Z and fg the editor is paused, and would not even see Ctrl-C. Showing the prompt resumes it.
    this.#editor.on('SIGCONT', () => this.#show());
    this.#editor.on('line', (line) => {
      const entry = this.#composer.add(line, this.#isPasting);
      if (entry !== undefined) {
        this.#remember(entry);
        onEntry(entry);
      }
      this.#show();
    });
    this.ended = new Promise((resolve) => {
      this.#editor.once('close', () => {
        this.#isOpen = false;
        out.redraw();
        const unfinished = this.#composer.finish();
        if (unfinished !== undefined) onEntry(unfinished);
        resolve();
      });
    });
    this.#show();
  }

  /** Runs `print` with the cursor where the prompt was, and draws the prompt again below what it printed. */
  printAbove(print: () => void): void {
    this.#hide();
    print();
    this.#show();
  }

  close(): void {
    this.#composer.finish();
    if (this.#isOpen) this.#editor.close();
  }

  /** Ctrl-C drops an unfinished block. Without one, it closes the prompt. */
  #interrupt(): void {
    if (this.#composer.finish() === undefined) {
      this.close();
      return;
    }
    this.#editor.write(null, { ctrl: true, name: 'e' });
    this.#editor.write(null, { ctrl: true, name: 'u' });
    this.#show();
  }

  #remember(entry: string): void {
    const oneLine = entry.replace(/\n\s*/g, ' ');
    if (oneLine.trim() !== '' && oneLine !== this.#entries[0]) this.#entries.unshift(oneLine);
    this.#entries.splice(HISTORY_SIZE);
    this.#editorHistory.splice(0, Infinity, ...this.#entries);
  }

  /** Goes up to the first row of a line that has wrapped, and erases from there. */
  #hide(): void {
    if (!this.#isOpen) return;
    const { stream } = this.#out;
    stream.moveCursor(0, -this.#editor.getCursorPos().rows);
    stream.cursorTo(0);
    stream.clearScreenDown();
    // The editor would otherwise go up by the rows that it last drew, and erase what is printed meanwhile.
    Object.assign(this.#editor, { prevRows: 0 });
  }

  #show(): void {
    if (!this.#isOpen) return;
    this.#editor.setPrompt(this.#composer.isInBlock ? '… ' : '> ');
    this.#editor.prompt(true);
  }
}
