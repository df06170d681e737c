import { nextTick } from '../../support/time/real-time';
import { throwUncaught } from '../../support/uncaught';
import type { WriteCallback } from './payload';

/** One that throws is an uncaught exception, as ever, but keeps neither the others nor the stream from going on. */
export function callEach(callbacks: readonly WriteCallback[], error: Error | null | undefined): void {
  for (const callback of callbacks) {
    try {
      callback(error);
    } catch (thrown) {
      throwUncaught(thrown);
    }
  }
}

let confirmed: WriteCallback[] | undefined;

/** Tells senders in the next tick that the kernel has their frames. All the connections of a flush share that tick. */
export function confirmSoon(callbacks: readonly WriteCallback[]): void {
  if (confirmed === undefined) nextTick(confirm);
  confirmed ??= [];
  for (const callback of callbacks) confirmed.push(callback);
}

function confirm(): void {
  const callbacks = confirmed ?? [];
  confirmed = undefined;
  callEach(callbacks, null);
}
