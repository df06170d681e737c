import type { IncomingHttpHeaders } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { CLOSED, type Endpoint, kEndpoint, OPEN } from '../conn/endpoint';
import type { CloseInfo } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import { encodeClosePayload } from '../frame/close-payload';
import { deflateExtension } from '../handshake/deflate';
import { formatExtensions } from '../handshake/extensions';
import type { Agreement } from '../handshake/response';
import { type AbortOptions, handled, rejecting } from '../support/abort';
import { type Sendable, toPayload } from '../support/payload';
import { localAddressOf, remoteAddressOf } from './address';
import { byteStream } from './byte-stream';
import { closeArguments, toJson } from './contract';
import { type PingOptions, Pings } from './pings';
import type { Message, MessageStream, ReceivedFrame } from './receive/receiving';
import { type FrameToSend, sendFrame } from './send/send-frame';
import { type Chunks, type SendStreamOptions, sendStream } from './send/send-stream';
import { Session } from './session';
import type { ConnectionSettings } from './settings';

/** Closes a connection whose user is done with it. @internal */
export const kDispose = Symbol('framewire.dispose');

/** Closes a connection once its reader has finished the message that it has taken. @internal */
export const kCloseWhenIdle = Symbol('framewire.closeWhenIdle');

/** @internal */
export interface Opening<Context> {
  stream: Duplex;
  head: Uint8Array | undefined;
  agreement: Agreement;
  settings: ConnectionSettings;
  url: string;
  headers: IncomingHttpHeaders;
  context: Context;
  /** Where the caller knows it, which spares a system call. */
  localAddress?: AddressInfo | undefined;
}

/**
 * An open WebSocket, from `dial`, `serve`, `upgrade` or `accept`.
 * A call with a bad argument rejects, and is an unhandled rejection if nobody awaits it. A send that fails only because
 * the peer has gone is not.
 */
export class Connection<Context = undefined> implements AsyncIterable<Message>, AsyncDisposable {
  /** The agreed subprotocol, or ''. */
  readonly protocol: string;
  /** The agreed Sec-WebSocket-Extensions, or ''. */
  readonly extensions: string;
  /** On a client the URL that answered, after redirects. On a server the request's path and query. */
  readonly url: string;
  /** The headers of the peer's handshake. */
  readonly headers: IncomingHttpHeaders;
  /** What `authorize` accepted the connection with. */
  readonly context: Context;
  /** This end's address and port. Undefined for a stream that is not on the network. */
  readonly localAddress: AddressInfo | undefined;
  /** The peer's address and port, which behind a proxy are the proxy's. */
  readonly remoteAddress: AddressInfo | undefined;

  readonly #session: Session;
  #closed: Promise<CloseInfo> | undefined;

  /** @internal */
  constructor({ stream, head, agreement, settings, url, headers, context, localAddress }: Opening<Context>) {
    this.protocol = agreement.protocol;
    this.extensions = agreement.deflate ? formatExtensions([deflateExtension(agreement.deflate)]) : '';
    this.url = url;
    this.headers = headers;
    this.context = context;
    this.localAddress = localAddress ? { ...localAddress } : localAddressOf(stream);
    this.remoteAddress = remoteAddressOf(stream);
    this.#session = new Session(this, stream, settings, agreement.deflate);
    this.#session.endpoint.start(head);
  }

  /** @internal */
  get [kEndpoint](): Endpoint {
    return this.#session.endpoint;
  }

  /** A connection is 'closing' from the first sign of its end until its stream has closed. */
  get state(): 'open' | 'closing' | 'closed' {
    const { state } = this.#session.endpoint;
    return state === OPEN ? 'open' : state === CLOSED ? 'closed' : 'closing';
  }

  /** Bytes that wait for the peer to read. */
  get bufferedAmount(): number {
    return this.#session.endpoint.bufferedAmount;
  }

  /** The fault that ended the connection, such as a BufferLimitError or a ProtocolError. Undefined if there was none. */
  get error(): Error | undefined {
    return this.#session.endpoint.ending?.error;
  }

  /** Resolves with how the connection ended. It never rejects. */
  get closed(): Promise<CloseInfo> {
    const { endpoint, inbox } = this.#session;
    // A handler that turns to this outside a loop is done with its last message, so a drain need not wait for it.
    if (inbox.loops === 0 && !inbox.isMidMessage) inbox.markIdle();
    this.#closed ??= new Promise((resolve) => endpoint.onceClosed(({ info }) => resolve(info)));
    return this.#closed;
  }

  /** Sends a string as text and bytes as binary. Resolves once the queue has room; from then on `data` may be changed. */
  send(data: Sendable, options?: AbortOptions): Promise<void> {
    try {
      return this.#session.sending.message(toPayload(data), options?.signal);
    } catch (error) {
      return Promise.reject(error);
    }
  }

  /** Sends a value as JSON in a text message. */
  sendJson(value: unknown, options?: AbortOptions): Promise<void> {
    return rejecting(() => this.send(toJson(value), options));
  }

  /** Sends one message that is never whole in memory. If the chunks fail midway, the connection closes with 1011. */
  sendStream(chunks: Chunks, options: SendStreamOptions = {}): Promise<void> {
    return rejecting(() => sendStream(this.#session, chunks, options));
  }

  /** Sends one frame as it is, uncompressed. One that the peer would have to refuse rejects with a ProtocolError. */
  sendFrame(frame: FrameToSend): Promise<void> {
    return rejecting(() => sendFrame(this.#session, frame));
  }

  /** Resolves once the kernel has every byte that was sent before. */
  flush(): Promise<void> {
    return this.#session.sending.flush();
  }

  /** The next message. Rejects with a ConnectionClosedError once there will be none. */
  receive(options?: AbortOptions): Promise<Message> {
    return this.#session.receiving.message(options?.signal);
  }

  /** The next message, parsed. One that is not JSON closes the connection with 1007. The type `T` is not checked. */
  receiveJson<T = unknown>(options?: AbortOptions): Promise<T> {
    return this.#session.receiving.json(options?.signal) as Promise<T>;
  }

  /** Resolves when the next message begins. Later reads wait until its stream has ended or is destroyed. */
  receiveStream(options?: AbortOptions): Promise<MessageStream> {
    return this.#session.receiving.stream(options?.signal);
  }

  /** Ends on a normal close, and throws a ConnectionClosedError on any other. Leaving early closes nothing. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Message> {
    return this.#session.receiving.messages();
  }

  /** Like the loop over messages, with each parsed as `receiveJson` does. The type is the caller's word, and is not checked. */
  json<T = unknown>(): AsyncIterableIterator<T> {
    return this.#session.receiving.values() as AsyncIterableIterator<T>;
  }

  /** Data frames, and the pings and pongs that arrive meanwhile. It ends as the loop over messages does. */
  frames(): AsyncIterableIterator<ReceivedFrame> {
    return this.#session.receiving.frames();
  }

  /** The bytes of all messages as one stream. Each write is a binary message, and ending it closes the connection. */
  toDuplex(): Duplex {
    return byteStream(this.#session);
  }

  /** Sends a ping, and resolves with the milliseconds until its pong. */
  ping(options: PingOptions = {}): Promise<number> {
    const session = this.#session;
    session.pings ??= new Pings(session.endpoint);
    const { pings } = session;
    return rejecting(() => handled(pings.send(options)));
  }

  /**
   * Closes with `code` (default 1000) and `reason` (default none), and resolves when the connection has ended.
   * 1005 is sent as no code, and any other code that may not be sent as 1011. The reason is cut to 123 bytes.
   */
  close(code: number = CloseCode.Normal, reason = ''): Promise<CloseInfo> {
    return rejecting(() => {
      const sent = closeArguments(code, reason);
      this.#session.close(encodeClosePayload(sent.code, sent.reason));
      return this.closed;
    });
  }

  /** Drops the connection without a close frame. */
  terminate(): void {
    this.#session.endpoint.terminate();
  }

  /** Closes with 1000, and does not wait for unread messages to be read. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this[kDispose](CloseCode.Normal);
  }

  /** @internal */
  [kCloseWhenIdle](code: number): void {
    this.#session.inbox.closeWhenIdle(() => void this.close(code));
  }

  /** @internal */
  [kDispose](code: number): Promise<CloseInfo> {
    if (this.#session.endpoint.state === CLOSED) return this.closed;
    this.#session.inbox.abandon();
    return this.close(code);
  }
}
