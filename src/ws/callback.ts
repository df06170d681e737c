import { AsyncResource } from 'node:async_hooks';
import type { WriteCallback } from '../conn/write/payload';

/**
 * Binds a send's callback to the sender's AsyncLocalStorage context. Several sends can share one write, and their
 * callbacks would otherwise all run in the context of the first.
 */
export function asCallback(value: unknown): WriteCallback | undefined {
  if (typeof value !== 'function') return undefined;
  const context = new AsyncResource('WebSocketSend');
  return (error) => context.runInAsyncScope(value as WriteCallback, undefined, error);
}
