// Copies a payload out of a read into a Buffer or a string that is the application's own.
import { allocate, viewOf } from '../bytes';
import { maskWords, SHORT_RUN, unmaskInto } from '../mask';
import { checkUtf8 } from '../utf8';
import { allocatePayload } from './allocate';

const scratch = allocate(SHORT_RUN);
const scratchView = viewOf(scratch);

/** With `isText`, throws unless the payload is UTF-8. */
export function copyPayload(view: DataView, start: number, length: number, key: number, isText: boolean): Buffer {
  const payload = allocatePayload(length);
  const isAscii = unmaskInto(view, start, length, payload, 0, key);
  if (isText && !isAscii) checkUtf8(payload);
  return payload;
}

/** Short ASCII becomes a string without ever being a Buffer. Throws unless other text is UTF-8. */
export function copyText(view: DataView, start: number, length: number, key: number): Buffer | string {
  const isShortAscii = length <= SHORT_RUN && maskWords(view, start, scratchView, 0, length, key);
  return isShortAscii ? scratch.toString('latin1', 0, length) : copyPayload(view, start, length, key, true);
}
