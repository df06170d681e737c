// Taken at load, so that a test's fake timers cannot hold frames back. ws needs no timer to send or receive.
import { setImmediate as currentSetImmediate } from 'node:timers';

export const setImmediate: (callback: () => void) => unknown = currentSetImmediate;
export const nextTick: (callback: () => void) => void = process.nextTick;
export const now: () => number = Date.now;
