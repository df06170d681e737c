// Copies a payload out of a read into memory that the application may keep.
import { allocatePayload } from './allocate';
import { maskWords, SHORT_RUN, unmaskInto } from './mask';
import { AsciiText, slabWithRoom } from './slab';
import { checkUtf8 } from './utf8';

/** With `isText`, throws unless the payload is UTF-8. */
export function copyPayload(view: DataView, start: number, length: number, key: number, isText: boolean): Buffer {
  if (length > SHORT_RUN) {
    const payload = allocatePayload(length);
    unmaskInto(view, start, length, payload, 0, key);
    if (isText) checkUtf8(payload);
    return payload;
  }
  const slab = slabWithRoom(length);
  const at = slab.claim(length);
  const isAscii = maskWords(view, start, slab.view, at, length, key);
  const payload = slab.bufferAt(at, length);
  if (isText && !isAscii) checkUtf8(payload);
  return payload;
}

/** For text that is likely to be wanted as a string. Throws unless it is UTF-8. */
export function copyText(view: DataView, start: number, length: number, key: number): Buffer | AsciiText {
  if (length > SHORT_RUN) return copyPayload(view, start, length, key, true);
  const slab = slabWithRoom(length);
  const at = slab.claim(length);
  if (maskWords(view, start, slab.view, at, length, key)) return new AsciiText(slab, at, length);
  const payload = slab.bufferAt(at, length);
  checkUtf8(payload);
  return payload;
}
