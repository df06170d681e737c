// Short payloads lie side by side in small blocks of memory, each of which is filled once.
import { bufferOver } from './bytes';

/** Just under half of Node's Buffer pool, so that a slab is carved from it: small, and safe from being transferred. */
const SLAB_SIZE = 4088;
/** The most bytes that are decoded in one go, and so the most that a string which is kept can pin. */
const DECODED_RUN = 1024;

class Slab {
  readonly memory: ArrayBufferLike;
  readonly view: DataView;
  readonly bytes = Buffer.allocUnsafe(SLAB_SIZE);
  readonly #offset = this.bytes.byteOffset;
  used = 0;

  constructor() {
    this.memory = this.bytes.buffer;
    this.view = new DataView(this.memory, this.#offset, SLAB_SIZE);
  }

  /** Returns where the bytes go, which is aligned as Node aligns its Buffers. */
  claim(length: number): number {
    const at = this.used;
    this.used += (length + 7) & ~7;
    return at;
  }

  bufferAt(at: number, length: number): Buffer {
    return bufferOver(this.memory, this.#offset + at, length);
  }
}

let current = new Slab();

export function slabWithRoom(length: number): Slab {
  if (current.used + length > SLAB_SIZE) current = new Slab();
  return current;
}

// A call into Node's decoder costs as much as slicing eight strings, so one call serves the texts that follow too.
const decoded = { slab: current, start: 0, end: 0, text: '' };

/** Short ASCII text, which becomes a string without ever being a Buffer. */
export class AsciiText {
  readonly #slab: Slab;
  readonly #start: number;
  readonly length: number;

  constructor(slab: Slab, start: number, length: number) {
    this.#slab = slab;
    this.#start = start;
    this.length = length;
  }

  /** The memory that it keeps alive. */
  get buffer(): ArrayBufferLike {
    return this.#slab.memory;
  }

  toBuffer(): Buffer {
    return this.#slab.bufferAt(this.#start, this.length);
  }

  toString(): string {
    const slab = this.#slab;
    const start = this.#start;
    const end = start + this.length;
    if (slab !== decoded.slab || start < decoded.start || end > decoded.end) {
      decoded.slab = slab;
      decoded.start = start;
      decoded.end = Math.min(slab.used, start + DECODED_RUN);
      decoded.text = slab.bytes.toString('latin1', start, decoded.end);
    }
    return decoded.text.slice(start - decoded.start, end - decoded.start);
  }
}
