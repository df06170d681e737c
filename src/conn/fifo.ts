/** An array of up to this length is kept when the queue empties, so that a short queue allocates nothing. */
const KEPT = 4;

/** A queue whose `shift` takes constant time at any length, which an array's does not. */
export class Fifo<T> {
  #items: (T | undefined)[] = [undefined];
  #head = 0;
  #tail = 0;

  get length(): number {
    return this.#tail - this.#head;
  }

  get first(): T | undefined {
    return this.#items[this.#head];
  }

  get last(): T | undefined {
    return this.length > 0 ? this.#items[this.#tail - 1] : undefined;
  }

  push(item: T): void {
    this.#items[this.#tail++] = item;
  }

  /** Puts items in front, in the room that `shift` has left where it can. */
  prepend(items: T[]): void {
    if (items.length > this.#head) this.#replace([...items, ...this.#items.slice(this.#head, this.#tail)]);
    else for (const item of items.toReversed()) this.#items[--this.#head] = item;
  }

  shift(): T | undefined {
    if (this.#head === this.#tail) return undefined;
    const item = this.#items[this.#head];
    this.#items[this.#head++] = undefined;
    if (this.#head === this.#tail) {
      if (this.#items.length > KEPT) this.#items = [undefined];
      this.#head = this.#tail = 0;
    } else if (this.#head > 1024 && this.#head > this.length) {
      this.#replace(this.#items.slice(this.#head, this.#tail));
    }
    return item;
  }

  remove(item: T): void {
    const index = this.#items.indexOf(item, this.#head);
    if (index === -1) return;
    this.#items.splice(index, 1);
    this.#tail--;
  }

  #replace(items: (T | undefined)[]): void {
    this.#items = items;
    this.#head = 0;
    this.#tail = items.length;
  }
}
