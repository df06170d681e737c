import { printable } from '../support/printable';

export type FuzzErrorCode =
  | 'ERR_FUZZ_INVALID_OPTION'
  | 'ERR_FUZZ_INVALID_TARGET'
  | 'ERR_FUZZ_REMOTE_TARGET'
  | 'ERR_FUZZ_UNREACHABLE'
  | 'ERR_FUZZ_FILE'
  | 'ERR_FUZZ_FAST_CHECK_MISSING';

/** The kit could not do its job. A fault of the target is never thrown: it goes into the report. */
export class FuzzError extends Error {
  override readonly name = 'FuzzError';

  constructor(
    readonly code: FuzzErrorCode,
    message: string,
    options?: ErrorOptions,
  ) {
    super(printable(message), options);
  }
}

export function assertInteger(name: string, value: number, min: number, max = 2 ** 31 - 1): void {
  if (Number.isInteger(value) && value >= min && value <= max) return;
  throw new FuzzError('ERR_FUZZ_INVALID_OPTION', `${name} must be an integer from ${min} to ${max}, not ${value}`);
}
