import { AsyncResource } from 'node:async_hooks';
import type { WriteCallback } from '../conn/write/payload';

const ignore: WriteCallback = () => {};
const ofAutomaticPongs = new WeakSet<WriteCallback>([ignore]);

/**
 * Binds a send's callback to the sender's AsyncLocalStorage context. Several sends can share one write, and their
 * callbacks would otherwise all run in the context of the first.
 */
export function asCallback(value: unknown): WriteCallback | undefined {
  if (typeof value !== 'function' || value === ignore) return undefined;
  const context = new AsyncResource('WebSocketSend');
  return (error) => context.runInAsyncScope(value as WriteCallback, undefined, error);
}

/** The callback that the public `pong` gets for an automatic pong. An override can count on getting one, as in ws. */
export function forAutomaticPong(callback: WriteCallback = ignore): WriteCallback {
  if (callback !== ignore) ofAutomaticPongs.add(callback);
  return callback;
}

export function isOfAutomaticPong(callback: unknown): boolean {
  return ofAutomaticPongs.has(callback as WriteCallback);
}
