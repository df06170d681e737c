/** A queue whose `shift` takes constant time at any length, which an array's does not. */
export class Fifo<T> {
  #items: (T | undefined)[] = [];
  #head = 0;

  get length(): number {
    return this.#items.length - this.#head;
  }

  get first(): T | undefined {
    return this.#head < this.#items.length ? this.#items[this.#head] : undefined;
  }

  get last(): T | undefined {
    return this.#items.at(-1);
  }

  push(item: T): void {
    this.#items.push(item);
  }

  /** Puts items in front, in the room that `shift` has left where it can. */
  prepend(items: T[]): void {
    if (items.length > this.#head) {
      this.#items = new Array(items.length).concat(this.#items.slice(this.#head));
      this.#head = items.length;
    }
    for (const item of items.toReversed()) this.#items[--this.#head] = item;
  }

  shift(): T | undefined {
    const items = this.#items;
    if (this.#head === items.length) return undefined;
    const item = items[this.#head];
    items[this.#head++] = undefined;
    if (this.#head === items.length || (this.#head > 1024 && this.#head * 2 > items.length)) {
      this.#items = this.#head === items.length ? [] : items.slice(this.#head);
      this.#head = 0;
    }
    return item;
  }

  remove(item: T): void {
    const index = this.#items.indexOf(item, this.#head);
    if (index !== -1) this.#items.splice(index, 1);
  }
}
