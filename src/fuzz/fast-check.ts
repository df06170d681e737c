import type * as FastCheck from 'fast-check';
import { FuzzError } from './fuzz-error';

/** fast-check is an optional peer dependency, so nothing may load it before it is needed. */
export function fastCheck(): typeof FastCheck {
  try {
    return require('fast-check');
  } catch (cause) {
    if ((cause as NodeJS.ErrnoException).code !== 'MODULE_NOT_FOUND') throw cause;
    const message = 'Fuzzing needs the fast-check package. Install it with: npm install --save-dev fast-check';
    throw new FuzzError('ERR_FUZZ_FAST_CHECK_MISSING', message, { cause });
  }
}
