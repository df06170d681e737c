// `addEventListener` and the `on*` attributes. Each of their handlers is wrapped in an ordinary listener of the emitter.
import type { EventEmitter } from 'node:events';
import { kAdapter } from './adapter';
import type { EventListenerOptions, RawData, WebSocketEventMap } from './types';
import type { WebSocket } from './websocket';

const kFields = Symbol('fields');

/** Makes an event class whose fields are read-only, enumerable getters, as a browser's are. */
function eventClass(name: string, fields: readonly string[], Base?: EventClass): EventClass {
  const Made: EventClass = Base
    ? class extends Base {}
    : class {
        readonly [kFields]: Record<string, unknown>;
        constructor(values: Record<string, unknown>) {
          this[kFields] = values;
        }
      };
  for (const field of fields) {
    Object.defineProperty(Made.prototype, field, {
      enumerable: true,
      configurable: true,
      get(this: InstanceType<EventClass>) {
        return this[kFields][field];
      },
    });
  }
  return Object.defineProperty(Made, 'name', { value: name });
}

type EventClass = new (values: Record<string, unknown>) => { readonly [kFields]: Record<string, unknown> };

const Event = eventClass('Event', ['target', 'type']);
const MessageEvent = eventClass('MessageEvent', ['data'], Event);
const ErrorEvent = eventClass('ErrorEvent', ['error', 'message'], Event);
const CloseEvent = eventClass('CloseEvent', ['code', 'reason', 'wasClean'], Event);

const MAKERS = {
  open: (target: WebSocket) => new Event({ target, type: 'open' }),
  message: (target: WebSocket, data: RawData, isBinary: boolean) =>
    new MessageEvent({ target, type: 'message', data: isBinary ? data : data.toString() }),
  error: (target: WebSocket, error: Error) => new ErrorEvent({ target, type: 'error', error, message: error.message }),
  close: (target: WebSocket, code: number, reason: Buffer | string) => {
    const wasClean = target[kAdapter]?.endpoint?.ending?.info.clean ?? false;
    return new CloseEvent({ target, type: 'close', code, reason: reason.toString(), wasClean });
  },
};

export type EventType = keyof WebSocketEventMap;
export type EventHandler = ((event: never) => void) | { handleEvent(event: never): void };
export const EVENT_TYPES = Object.keys(MAKERS) as EventType[];

type EmitterListener = Parameters<EventEmitter['on']>[1];

/** Marks the options with which an `on*` attribute calls `addEventListener`. */
const kIsAttribute = Symbol('framewire.isAttribute');

/** The handler inside each wrapper. One function can be both an `on*` attribute and an added listener, and then runs twice. */
const handlers = new WeakMap<object, { handler: EventHandler; isAttribute: boolean }>();

function find(socket: WebSocket, type: string, handler: EventHandler | 'attribute'): EmitterListener | undefined {
  return socket.listeners(type).find((listener) => {
    const known = handlers.get(listener);
    return handler === 'attribute' ? known?.isAttribute : known?.handler === handler && !known.isAttribute;
  }) as EmitterListener | undefined;
}

function listen(socket: WebSocket, type: EventType, handler: EventHandler, isAttribute: boolean, once: boolean): void {
  const make = MAKERS[type] as (target: WebSocket, ...args: unknown[]) => unknown;
  function listener(this: WebSocket, ...args: unknown[]): void {
    const event = make(this, ...args) as never;
    if (typeof handler === 'function') handler.call(this, event);
    else handler.handleEvent(event);
  }
  handlers.set(listener, { handler, isAttribute });
  socket[once ? 'once' : 'on'](type as string, listener);
}

export function addHandler(
  socket: WebSocket,
  type: EventType,
  handler: EventHandler,
  options: (EventListenerOptions & { [kIsAttribute]?: boolean }) | undefined,
): void {
  const isAttribute = Boolean(options?.[kIsAttribute]);
  if (!EVENT_TYPES.includes(type) || (!isAttribute && find(socket, type, handler))) return;
  listen(socket, type, handler, isAttribute, Boolean(options?.once));
}

export function removeHandler(socket: WebSocket, type: string, handler: EventHandler | 'attribute'): void {
  const listener = find(socket, type, handler);
  if (listener) socket.removeListener(type, listener);
}

/** The accessor for `onopen` and its like. */
export function handlerAttribute(type: EventType): PropertyDescriptor {
  return {
    enumerable: true,
    configurable: true,
    get(this: WebSocket) {
      const listener = find(this, type, 'attribute');
      return (listener && handlers.get(listener)?.handler) ?? null;
    },
    set(this: WebSocket, handler: unknown) {
      removeHandler(this, type, 'attribute');
      if (typeof handler === 'function')
        this.addEventListener(type, handler as () => void, { [kIsAttribute]: true } as object);
    },
  };
}
