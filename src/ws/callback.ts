import { AsyncResource } from 'node:async_hooks';
import type { WriteCallback } from '../conn/write/pacer';

/** One write calls many senders back, and each must find its own AsyncLocalStorage context, not the first one's. */
export function asCallback(value: unknown): WriteCallback | undefined {
  if (typeof value !== 'function') return undefined;
  const context = new AsyncResource('WebSocketSend');
  return (error) => context.runInAsyncScope(value as WriteCallback, undefined, error);
}
