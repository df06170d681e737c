// Reusable buffers in which a connection's frames are packed for one write.
import { setTimeout } from 'node:timers';

const SMALLEST_BITS = 8;
const LARGEST_BITS = 21;
/** Spares beyond this many bytes are let go a few seconds after the burst that needed them. */
const ALWAYS_KEPT = 256 * 1024;
const MOST_KEPT = 64 * 1024 * 1024;
const KEPT_FOR = 3000;

export class Staging {
  readonly bytes: Buffer;
  readonly view: DataView;

  constructor(capacity: number) {
    this.bytes = Buffer.allocUnsafeSlow(capacity);
    this.view = new DataView(this.bytes.buffer);
  }
}

/** By the power of two of their capacity. */
const spares: Staging[][] = Array.from({ length: LARGEST_BITS + 1 }, () => []);
let spareBytes = 0;
let isTrimDue = false;

const bitsFor = (capacity: number): number => 32 - Math.clz32(Math.max(capacity, 1 << SMALLEST_BITS) - 1);

export function takeStaging(capacity: number): Staging {
  if (capacity > 1 << LARGEST_BITS) return new Staging(capacity);
  const bits = bitsFor(capacity);
  const spare = spares[bits].pop();
  if (spare === undefined) return new Staging(1 << bits);
  spareBytes -= spare.bytes.length;
  return spare;
}

/** Only for a buffer that nothing else can still read. */
export function releaseStaging(staging: Staging): void {
  const capacity = staging.bytes.length;
  if (capacity > 1 << LARGEST_BITS || spareBytes > MOST_KEPT) return;
  spares[bitsFor(capacity)].push(staging);
  spareBytes += capacity;
  if (spareBytes > ALWAYS_KEPT && !isTrimDue) {
    isTrimDue = true;
    setTimeout(trim, KEPT_FOR).unref();
  }
}

function trim(): void {
  for (const list of spares) list.length = 0;
  spareBytes = 0;
  isTrimDue = false;
}
