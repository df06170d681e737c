interface Link<T> {
  readonly item: T;
  next: Link<T> | undefined;
}

/** A queue whose `shift` takes constant time at any length, which an array's does not. Empty, it holds no memory. */
export class Fifo<T> {
  #head: Link<T> | undefined;
  #tail: Link<T> | undefined;
  #length = 0;

  get length(): number {
    return this.#length;
  }

  get first(): T | undefined {
    return this.#head?.item;
  }

  *[Symbol.iterator](): Iterator<T> {
    for (let link = this.#head; link !== undefined; link = link.next) yield link.item;
  }

  push(item: T): void {
    const link = { item, next: undefined };
    if (this.#tail === undefined) this.#head = link;
    else this.#tail.next = link;
    this.#tail = link;
    this.#length++;
  }

  prepend(items: T[]): void {
    for (const item of items.toReversed()) {
      this.#head = { item, next: this.#head };
      this.#tail ??= this.#head;
    }
    this.#length += items.length;
  }

  shift(): T | undefined {
    const link = this.#head;
    if (link !== undefined) this.#unlink(link, undefined);
    return link?.item;
  }

  remove(item: T): void {
    let previous: Link<T> | undefined;
    let link = this.#head;
    for (; link !== undefined && link.item !== item; link = link.next) previous = link;
    if (link !== undefined) this.#unlink(link, previous);
  }

  #unlink(link: Link<T>, previous: Link<T> | undefined): void {
    if (previous === undefined) this.#head = link.next;
    else previous.next = link.next;
    if (link.next === undefined) this.#tail = previous;
    // The removed link is cut off. Otherwise, once it is in V8's old generation, it would keep all later links alive
    // until a full collection.
    link.next = undefined;
    this.#length--;
  }
}
