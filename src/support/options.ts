// Checks of the numbers that users give as options.

/** Reads a limit as users give it: undefined for the default, and 0 for none, which becomes Infinity. */
export function limitOption(name: string, value: number | undefined, byDefault: number): number {
  return value === 0 ? Infinity : delayOption(name, value, byDefault);
}

/** Reads a time to wait, where 0 means not to wait at all. */
export function delayOption(name: string, value: number | undefined, byDefault: number): number {
  if (value === undefined) return byDefault;
  if (typeof value === 'number' && value >= 0) return value;
  throw new RangeError(`${name} must be a number that is not negative, not ${String(value)}`);
}

export function positiveOption(name: string, value: number | undefined, byDefault: number): number {
  if (value === undefined) return byDefault;
  if (typeof value === 'number' && value > 0) return value;
  throw new RangeError(`${name} must be a number above 0, not ${String(value)}`);
}
