// Buffers for payloads.
//
// glibc gives freed memory back to the kernel eagerly, so under a run of large messages every page of every new
// Buffer faults, which costs several times all other work. It stops once it has seen a large block freed: it then
// keeps up to twice that size for reuse (M_MMAP_THRESHOLD in mallopt(3)). A block that is never touched is free.

import { PORTABLE } from '../../support/portable';
import { allocate } from '../bytes';

/** Payloads of fewer bytes cause too few page faults to matter. */
const LARGE = 4096;
/** glibc ignores a block of 32 MiB or more. */
const BLOCK = 31 * 1024 * 1024;

/** The allocator is left alone until the program has received this many bytes in large payloads. */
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
