// Buffers for payloads.
//
// glibc gives freed memory back to the kernel eagerly, so under a run of large messages every page of every new
// Buffer faults, which costs several times all other work. It stops once it has seen a large block freed: it then
// keeps up to twice that size for reuse (M_MMAP_THRESHOLD in mallopt(3)). A block that is never touched is free.

import { PORTABLE } from '../../support/portable';
import { allocate } from '../bytes';

/** Smaller ones are too few bytes to matter. */
const LARGE = 4096;
/** glibc ignores a block of 32 MiB or more. */
const BLOCK = 31 * 1024 * 1024;

/** A program that receives little is left as it is. */
let bytesUntilBlock = PORTABLE ? Infinity : 16 * 1024 * 1024;

export function allocatePayload(size: number): Buffer {
  if (size >= LARGE) {
    bytesUntilBlock -= size;
    if (bytesUntilBlock < 0) {
      bytesUntilBlock = Infinity;
      Buffer.allocUnsafeSlow(BLOCK);
    }
  }
  return allocate(size);
}
