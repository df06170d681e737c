// The promise API
export { dial } from './client/dial';
export type { DialOptions, DialRequest } from './client/dial-options';
export { DialError, type DialErrorCode } from './client/errors';
export { type ReconnectOptions, reconnect } from './client/reconnect';
export type { Retry } from './client/retry';
export type { ProxyOption } from './client/transport/proxy-choice';
export {
  BufferLimitError,
  type CloseInfo,
  ConnectionClosedError,
  TimeoutError,
  type TimeoutErrorCode,
} from './conn/errors';
export { CloseCode } from './frame/close-code';
export { ProtocolError, type ProtocolErrorCode } from './frame/protocol-error';
export { HandshakeError, type HandshakeErrorCode } from './handshake/error';
export { isUpgradeRequest } from './handshake/request';
export type { Backplane } from './hub/backplane';
export { Hub, type HubOptions, type PublishOptions, type Subscriber } from './hub/hub';
export type { TopicListener } from './hub/listeners';
export { Connection } from './promise/connection';
export type { Message, MessageStream, ReceivedFrame } from './promise/receive/receiving';
export type { FrameToSend } from './promise/send/send-frame';
export type { ConnectionOptions } from './promise/settings';
export type { Authorization } from './server/authorize';
export { accept } from './server/framework/accept';
export { routeUpgrades } from './server/framework/route-upgrades';
export type { Refusal, ServeOptions, UpgradeOptions } from './server/options';
export type { DrainOptions, OpenConnections } from './server/roster';
export { type Handler, serve, type WebSocketService } from './server/serve';
export { upgrade } from './server/upgrade';
export type { Sendable } from './support/payload';

// The ws API
export type { ClientOptions, FinishRequestCallback } from './ws/client/types';
export { extension, subprotocol } from './ws/low-level/header-objects';
export { PerMessageDeflate } from './ws/low-level/per-message-deflate';
export { Receiver } from './ws/low-level/receiver';
export { Sender } from './ws/low-level/sender';
export { WebSocketServer, WebSocketServer as Server } from './ws/server/server';
export type { ServerOptions, VerifyClientCallbackAsync, VerifyClientCallbackSync } from './ws/server/types';
export { createWebSocketStream } from './ws/stream';
export type {
  AddressInfo,
  CertMeta,
  CloseEvent,
  Data,
  ErrorEvent,
  Event,
  EventListenerOptions,
  MessageEvent,
  PerMessageDeflateOptions,
  RawData,
  WebSocketEventMap,
} from './ws/types';
export { WebSocket } from './ws/websocket';
