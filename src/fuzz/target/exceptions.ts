// Sees the exceptions of a target that runs in this process, and keeps them from ending it.
import { AsyncLocalStorage } from 'node:async_hooks';
import { inspect, types } from 'node:util';
import { onErrorChannel } from '../../conn/diagnostics';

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

  const print = console.error;
  const printAndTell = (...values: unknown[]): void => {
    onLogged(values.find(types.isNativeError));
    print.apply(console, values);
  };
  console.error = printAndTell;
  onErrorChannel.subscribe(onLogged);

  return () => {
    owner.disable();
    if (console.error === printAndTell) console.error = print;
    onErrorChannel.unsubscribe(onLogged);
    for (const { event, listeners } of earlier) {
      emitter.off(event, onUncaught);
      for (const listener of listeners.toReversed()) emitter.prependListener(event, listener);
    }
  };
}

function onLogged(error: unknown): void {
  if (types.isNativeError(error)) tell('logged', error);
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
