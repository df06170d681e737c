// A WebSocket's attributes. As in a browser, they are enumerable properties of its prototype.

import { kAdapter } from './adapter';
import { BINARY_TYPES } from './data';
import { READY_STATES } from './errors';
import { EVENT_TYPES, handlerAttribute } from './events';
import type { PrivateFields } from './private-fields';
import type * as ws from './types';
import type { WebSocket } from './websocket';

/** These are typed in an interface, because TypeScript lets no subclass declare a property over a class's accessor. */
export interface Attributes {
  readonly CONNECTING: 0;
  readonly OPEN: 1;
  readonly CLOSING: 2;
  readonly CLOSED: 3;
  /**
   * The form in which binary messages arrive. Default 'nodebuffer'. It can be 'blob' too, which the getter's type
   * leaves out so that this class fits where the one of @types/ws is expected.
   */
  get binaryType(): Exclude<ws.BinaryType, 'blob'>;
  set binaryType(type: ws.BinaryType);
  /** Bytes that have been sent but are not yet with the operating system. */
  readonly bufferedAmount: number;
  /** 'permessage-deflate' if compression was agreed, and otherwise ''. */
  readonly extensions: string;
  /** Whether `pause()` is in force. */
  readonly isPaused: boolean;
  /** The subprotocol that was agreed, or '' for none. */
  readonly protocol: string;
  /** One of `CONNECTING`, `OPEN`, `CLOSING` and `CLOSED`. */
  readonly readyState: 0 | 1 | 2 | 3;
  /** The URL that a client dialed, after any redirects. Undefined on a server. */
  readonly url: string;
  /** Called when the connection opens. Default null. */
  onopen: ((event: ws.Event) => void) | null;
  /** Called for each message, with text as a string. Default null. */
  onmessage: ((event: ws.MessageEvent) => void) | null;
  /** Called when the handshake or the connection fails. Default null. */
  onerror: ((event: ws.ErrorEvent) => void) | null;
  /** Called when the connection has closed. Default null. */
  onclose: ((event: ws.CloseEvent) => void) | null;
}

/** These read the private fields where ws has one, so that a program that sets such a field sees the effect. */
const ACCESSORS: ThisType<WebSocket & PrivateFields> = {
  get binaryType() {
    return this._binaryType;
  },
  set binaryType(type) {
    if (BINARY_TYPES.includes(type)) this._binaryType = type;
  },
  get bufferedAmount() {
    // A test double that is made from the prototype, without the constructor, has no adapter.
    const adapter = this[kAdapter];
    return adapter && (adapter.endpoint?.bufferedAmount ?? 0) + adapter.droppedBytes;
  },
  get extensions() {
    return this[kAdapter]?.compression ? 'permessage-deflate' : '';
  },
  get isPaused() {
    return this._paused;
  },
  get protocol() {
    return this._protocol;
  },
  get readyState() {
    return this._readyState;
  },
  get url() {
    return this._url;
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
