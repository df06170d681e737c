// Sees the exceptions of a target that runs in this process, and keeps them from ending it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect, types } from 'node:util';
import { Upgrader } from '../../server/upgrader';

export interface Thrown {
  /** Such as `TypeError`. */
  name: string;
  description: string;
  /** The innermost stack frame that belongs to neither Node nor a dependency, or else the innermost with a file. */
  location?: string;
}

export interface Watcher {
  uncaught(thrown: Thrown): void;
  /** An error that was caught, and then printed or given to a server's `onError`. */
  logged(thrown: Thrown): void;
}

const MAX_DESCRIPTION = 300;
const EVENTS = ['uncaughtException', 'unhandledRejection'];

const watchers = new Set<Watcher>();
/** Where several runs share a process, this tells which of them an exception belongs to. */
const owner = new AsyncLocalStorage<Watcher>();
let restore = (): void => {};

/** While `run` lasts, the process's own handlers are set aside, since a test runner's would end the test. */
export async function watchExceptions<T>(watcher: Watcher, run: () => Promise<T>): Promise<T> {
  if (watchers.size === 0) restore = takeOver();
  watchers.add(watcher);
  try {
    return await owner.run(watcher, run);
  } finally {
    watchers.delete(watcher);
    if (watchers.size === 0) restore();
  }
}

function takeOver(): () => void {
  const emitter: NodeJS.EventEmitter = process;
  const onUncaught = (error: unknown) => tell('uncaught', error);
  const earlier = EVENTS.map((event) => ({ event, listeners: emitter.rawListeners(event) as (() => void)[] }));
  for (const event of EVENTS) emitter.removeAllListeners(event).on(event, onUncaught);

  const stops = [overhear(console, 'error'), overhear(Upgrader.prototype, 'report')];

  return () => {
    owner.disable();
    for (const stop of stops) stop();
    for (const { event, listeners } of earlier) {
      emitter.off(event, onUncaught);
      for (const listener of listeners.toReversed()) emitter.prependListener(event, listener);
    }
  };
}

/** Tells the watchers of each error that is passed to a method. Returns what puts the method back. */
function overhear<Name extends string>(host: Record<Name, (...values: never[]) => void>, name: Name): () => void {
  const original = host[name];
  function tellAndCall(this: unknown, ...values: never[]): void {
    const error = values.find(types.isNativeError);
    if (error) tell('logged', error);
    original.apply(this, values);
  }
  host[name] = tellAndCall;
  return () => {
    if (host[name] === tellAndCall) host[name] = original;
  };
}

function tell(kind: keyof Watcher, error: unknown): void {
  const own = owner.getStore();
  for (const watcher of own && watchers.has(own) ? [own] : watchers) watcher[kind](describeThrown(error));
}

export function describeThrown(error: unknown): Thrown {
  if (!types.isNativeError(error)) return { name: 'value', description: inspect(error).slice(0, MAX_DESCRIPTION) };
  const frames = [...String(error.stack).matchAll(/^ +at (.*:\d+:\d+\)?)$/gm)].map(([, frame]) => frame);
  const outsideNode = frames.filter((frame) => !/(^|\()node:/.test(frame));
  const location = outsideNode.find((frame) => !frame.includes('node_modules')) ?? outsideNode[0];
  const description = `${error.name}: ${error.message}`.slice(0, MAX_DESCRIPTION);
  return { name: error.name, description, ...(location && { location }) };
}
