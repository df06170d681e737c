/** A longer delay would make setTimeout fire at once. */
export const LONGEST_DELAY = 2 ** 31 - 1;

/** A timer, or none for a delay too long to matter. */
export function startTimer(delay: number, onTimeout: () => void): ReturnType<typeof setTimeout> | undefined {
  return delay > LONGEST_DELAY ? undefined : setTimeout(onTimeout, delay);
}
