// V8 collects garbage when its heap fills, but a Buffer's bytes lie outside that heap. So 60 MiB or more of dead
// Buffers can pile up while a large message streams. Allocating a little on the heap for each Buffer makes V8 collect
// sooner.

const BYTES_PER_SLOT = 64;
/** A longer array would be a large object, which does not count toward the next collection in the same way. */
const MOST_SLOTS = 8192;

/** Stored, so that the compiler cannot leave the allocation out. */
const latest: unknown[] = [undefined];

/** Brings the next young collection nearer, for `size` bytes of Buffers that will soon be garbage. */
export function hastenCollection(size: number): void {
  latest[0] = new Array(Math.min(Math.floor(size / BYTES_PER_SLOT), MOST_SLOTS));
}
