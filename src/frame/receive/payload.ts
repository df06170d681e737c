// Copies a payload out of a read into a Buffer or a string that the application may keep.

import { bufferOver, viewOf } from '../bytes';
import { maskWords, SHORT_RUN, unmaskInto } from '../mask';
import { checkUtf8 } from '../utf8';
import { allocatePayload } from './allocate';

/** Just under half of Node's Buffer pool, so that a slab is carved from it: small, and safe from being transferred. */
const SLAB_SIZE = 4088;

let slab = Buffer.allocUnsafe(SLAB_SIZE);
let slabView = viewOf(slab);
// Kept here, as asking a Buffer for them is slow.
let slabMemory = slab.buffer;
let slabOffset = slab.byteOffset;
let used = 0;

function makeRoom(length: number): void {
  if (used + length <= SLAB_SIZE) return;
  slab = Buffer.allocUnsafe(SLAB_SIZE);
  slabView = viewOf(slab);
  slabMemory = slab.buffer;
  slabOffset = slab.byteOffset;
  used = 0;
}

/** Hands over the bytes that were just put in the slab. */
function claim(length: number): Buffer {
  const payload = bufferOver(slabMemory, slabOffset + used, length);
  used += (length + 7) & ~7;
  return payload;
}

/** With `isText`, throws unless the payload is UTF-8. */
export function copyPayload(view: DataView, start: number, length: number, key: number, isText: boolean): Buffer {
  if (length > SHORT_RUN) {
    const payload = allocatePayload(length);
    unmaskInto(view, start, length, payload, 0, key);
    if (isText) checkUtf8(payload);
    return payload;
  }
  makeRoom(length);
  const isAscii = maskWords(view, start, slabView, used, length, key);
  const payload = claim(length);
  if (isText && !isAscii) checkUtf8(payload);
  return payload;
}

/** Short ASCII becomes a string without ever being a Buffer. Throws unless other text is UTF-8. */
export function copyText(view: DataView, start: number, length: number, key: number): Buffer | string {
  if (length > SHORT_RUN) return copyPayload(view, start, length, key, true);
  makeRoom(length);
  if (maskWords(view, start, slabView, used, length, key)) return slab.toString('latin1', used, used + length);
  const payload = claim(length);
  checkUtf8(payload);
  return payload;
}
