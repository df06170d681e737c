// Copies a payload out of a read into a Buffer that the application may keep.
import { allocatePayload } from './allocate';
import { bufferOver } from './bytes';
import { maskWords, SHORT_RUN, unmaskInto } from './mask';
import { checkUtf8 } from './utf8';

/** Just under half of Node's Buffer pool, so that a slab is carved from it: small, and safe from being transferred. */
const SLAB_SIZE = 4088;

let slab: ArrayBufferLike = new ArrayBuffer(0);
let slabView = new DataView(slab);
let slabAt = 0;
let slabEnd = 0;

function renewSlab(): void {
  const bytes = Buffer.allocUnsafe(SLAB_SIZE);
  slab = bytes.buffer;
  slabView = new DataView(slab);
  slabAt = bytes.byteOffset;
  slabEnd = slabAt + SLAB_SIZE;
}

/** With `isText`, throws unless the payload is UTF-8. */
export function copyPayload(view: DataView, start: number, length: number, key: number, isText: boolean): Buffer {
  if (length > SHORT_RUN) {
    const payload = allocatePayload(length);
    unmaskInto(view, start, length, payload, 0, key);
    if (isText) checkUtf8(payload);
    return payload;
  }
  if (slabAt + length > slabEnd) renewSlab();
  const isAscii = maskWords(view, start, slabView, slabAt, length, key);
  const payload = bufferOver(slab, slabAt, length);
  slabAt += (length + 7) & ~7;
  if (isText && !isAscii) checkUtf8(payload);
  return payload;
}
