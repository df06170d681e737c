// Copies a payload out of a read into a Buffer or a string that is the application's own.
import { allocate, viewOf } from '../bytes';
import { maskWords, SHORT_RUN, unmaskInto } from '../masking/mask';
import { checkUtf8 } from '../utf8';
import { allocatePayload } from './allocate';

const scratch = allocate(4096);
const scratchView = viewOf(scratch);

/** With `isText`, throws unless the payload is UTF-8. */
export function copyPayload(view: DataView, start: number, length: number, key: number, isText: boolean): Buffer {
  const payload = allocatePayload(length);
  const isAscii = unmaskInto(view, start, length, payload, 0, key);
  if (isText && !isAscii) checkUtf8(payload);
  return payload;
}

/** For a payload that is not kept: the result is valid only until the next call of a function in this file. */
export function borrowPayload(view: DataView, start: number, length: number, key: number): Buffer {
  if (length > scratch.length) return copyPayload(view, start, length, key, false);
  unmaskInto(view, start, length, scratch, 0, key);
  return scratch.subarray(0, length);
}

/** Short ASCII becomes a string without ever being a Buffer. Throws unless other text is UTF-8. */
export function copyText(view: DataView, start: number, length: number, key: number): Buffer | string {
  const isShortAscii = length <= SHORT_RUN && maskWords(view, start, scratchView, 0, length, key);
  return isShortAscii ? scratch.toString('latin1', 0, length) : copyPayload(view, start, length, key, true);
}
