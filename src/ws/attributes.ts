// A WebSocket's attributes. As in a browser, they are enumerable properties of its prototype.

import { kAdapter } from './adapter';
import { BINARY_TYPES } from './data';
import { READY_STATES } from './errors';
import { EVENT_TYPES, handlerAttribute } from './events';
import type * as ws from './types';
import type { WebSocket } from './websocket';

/** An interface, because TypeScript lets no subclass declare a property in the place of a class's accessor. */
export interface Attributes {
  readonly CONNECTING: 0;
  readonly OPEN: 1;
  readonly CLOSING: 2;
  readonly CLOSED: 3;
  /** It can be 'blob' too, which is left out so that this class fits where the one of @types/ws is expected. */
  get binaryType(): Exclude<ws.BinaryType, 'blob'>;
  set binaryType(type: ws.BinaryType);
  readonly bufferedAmount: number;
  readonly extensions: string;
  readonly isPaused: boolean;
  readonly protocol: string;
  readonly readyState: 0 | 1 | 2 | 3;
  /** Undefined on a server. */
  readonly url: string;
  onopen: ((event: ws.Event) => void) | null;
  onmessage: ((event: ws.MessageEvent) => void) | null;
  onerror: ((event: ws.ErrorEvent) => void) | null;
  onclose: ((event: ws.CloseEvent) => void) | null;
}

/** Test doubles are made from the prototype without the constructor, and so have no adapter. */
const ACCESSORS: ThisType<WebSocket> = {
  get binaryType() {
    return this[kAdapter]?.binaryType;
  },
  set binaryType(type) {
    if (BINARY_TYPES.includes(type)) this[kAdapter].binaryType = type;
  },
  get bufferedAmount() {
    const adapter = this[kAdapter];
    return adapter && (adapter.endpoint?.bufferedAmount ?? 0) + adapter.droppedBytes;
  },
  get extensions() {
    return this[kAdapter]?.compression ? 'permessage-deflate' : '';
  },
  get isPaused() {
    return this[kAdapter]?.isPaused;
  },
  get protocol() {
    return this[kAdapter]?.protocol;
  },
  get readyState() {
    return this[kAdapter]?.readyState;
  },
  get url() {
    return this[kAdapter]?.url;
  },
};

export function defineAttributes(Class: typeof WebSocket): void {
  const { prototype } = Class;
  Object.defineProperties(prototype, Object.getOwnPropertyDescriptors(ACCESSORS));
  for (const type of EVENT_TYPES) Object.defineProperty(prototype, `on${type}`, handlerAttribute(type));
  for (const [value, name] of READY_STATES.entries()) {
    for (const owner of [Class, prototype]) Object.defineProperty(owner, name, { enumerable: true, value });
  }
}
