import { onAbort } from '../abort';
import { startTimer } from './timer';

/** A signal that aborts when `signal` does, or with `late()` after `timeout`, unless it is stopped first. */
export function startDeadline(
  signal: AbortSignal | undefined,
  timeout: number,
  late: () => Error,
): { signal: AbortSignal; stop(): void } {
  const deadline = new AbortController();
  const stopListening = onAbort(signal, (reason) => deadline.abort(reason));
  const timer = startTimer(timeout, () => deadline.abort(late()));
  return {
    signal: deadline.signal,
    stop() {
      clearTimeout(timer);
      stopListening();
    },
  };
}
