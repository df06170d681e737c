// framewire/browser: the promise API over the browser's own WebSocket. Nothing here may import from Node.
export type { Retry } from '../client/retry';
export { BufferLimitError, type CloseInfo, ConnectionClosedError, TimeoutError } from '../conn/errors';
export { CloseCode } from '../frame/close-code';
export { ProtocolError } from '../frame/protocol-error';
export type { Sendable } from '../support/payload';
export type { ByteStreams } from './byte-streams';
export { Connection } from './connection';
export type { Message } from './data';
export { dial } from './dial';
export { DialError, ReceiveLimitError } from './errors';
export type { DialOptions } from './options';
export { type ReconnectOptions, reconnect } from './reconnect';
