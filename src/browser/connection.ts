/// <reference lib="esnext.disposable" preserve="true" />
import type { CloseInfo } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import type { ProtocolError } from '../frame/protocol-error';
import { closeArguments, parseJson, toJson } from '../promise/contract';
import { type AbortOptions, leavable, rejecting } from '../support/abort';
import { type Sendable, toPayload } from '../support/payload';
import { type ByteStreams, byteStreams } from './byte-streams';
import type { Message } from './data';
import { Inbox } from './inbox';
import { Sending } from './sending';
import type { Session } from './session';

/** An open WebSocket, from `dial` or `reconnect`. It has those members of Node's Connection that a browser allows. */
export class Connection implements AsyncIterable<Message>, AsyncDisposable {
  /** The agreed subprotocol, or ''. */
  readonly protocol: string;
  /** The agreed Sec-WebSocket-Extensions, or ''. */
  readonly extensions: string;
  /** The absolute URL that was dialed. */
  readonly url: string;
  /** Resolves with how the connection ended. It never rejects. */
  readonly closed: Promise<CloseInfo>;

  readonly #session: Session;
  readonly #inbox: Inbox;
  readonly #sending: Sending;

  /** @internal */
  constructor(session: Session) {
    this.protocol = session.socket.protocol;
    this.extensions = session.socket.extensions;
    this.url = session.socket.url;
    this.closed = session.closed;
    this.#session = session;
    this.#inbox = new Inbox(session);
    this.#sending = new Sending(session);
  }

  /** A connection is 'closing' from the first close frame until it has ended. */
  get state(): 'open' | 'closing' | 'closed' {
    return this.#session.isOpen ? 'open' : this.#session.info ? 'closed' : 'closing';
  }

  /** The fault for which this end gave the connection up, such as a ReceiveLimitError. Undefined if there was none. */
  get error(): Error | undefined {
    return this.#session.fault;
  }

  /** Bytes that the browser has not passed to the network yet. */
  get bufferedAmount(): number {
    return this.#session.socket.bufferedAmount;
  }

  /** Sends one message. Resolves once less than 1 MiB waits to be sent. `data` may be changed at once. */
  send(data: Sendable, options?: AbortOptions): Promise<void> {
    return rejecting(() => this.#sending.send(toPayload(data), options?.signal));
  }

  /** Sends a value as JSON in a text message. */
  sendJson(value: unknown, options?: AbortOptions): Promise<void> {
    return rejecting(() => this.send(toJson(value), options));
  }

  /** Resolves once the browser's queue is empty. */
  flush(): Promise<void> {
    return this.#sending.flush();
  }

  /** The next message. Rejects with a ConnectionClosedError once there will be none. */
  async receive(options?: AbortOptions): Promise<Message> {
    const message = await this.#inbox.next(options?.signal);
    if (message === undefined) throw this.#session.closedError();
    return message;
  }

  /** The next message, parsed. One that is not JSON closes the connection with 4007. The type `T` is not checked. */
  async receiveJson<T = unknown>(options?: AbortOptions): Promise<T> {
    return this.#parse(await this.receive(options)) as T;
  }

  /** Iterates over parsed messages, and ends as the loop over messages does. Bad JSON closes with 4007, and throws. */
  json<T = unknown>(): AsyncIterableIterator<T> {
    return leavable((signal) => this.#loop(signal, (message) => this.#parse(message) as T));
  }

  #parse(message: Message): unknown {
    try {
      return parseJson(message);
    } catch (fault) {
      throw this.#session.fail(CloseCode.InvalidPayload, fault as ProtocolError);
    }
  }

  /** Ends on a normal close, and throws a ConnectionClosedError on any other. Leaving early closes nothing. */
  [Symbol.asyncIterator](): AsyncIterableIterator<Message> {
    return leavable((signal) => this.#loop(signal, (message) => message));
  }

  async *#loop<T>(signal: AbortSignal, convert: (message: Message) => T): AsyncGenerator<T, void> {
    for (;;) {
      const message = await this.#inbox.nextUntilClosed(signal);
      if (message === undefined) return;
      yield convert(message);
    }
  }

  /** The connection as a stream of bytes in each direction, like a TCP socket. */
  toStreams(): ByteStreams {
    return byteStreams(this.#session, this.#inbox, this.#sending);
  }

  /**
   * Closes with `code` (default 1000) and `reason` (default none), and resolves when the server has answered.
   * A browser may not send 1001 to 1014, so they go as 4001 to 4014. The reason is cut to 123 bytes.
   */
  close(code: number = CloseCode.Normal, reason = ''): Promise<CloseInfo> {
    return rejecting(() => {
      const sent = closeArguments(code, reason);
      this.#session.close(sent.code, sent.reason);
      return this.closed;
    });
  }

  /** Ends the connection at once with 1006, without waiting for the server. A server that is still there sees 4006. */
  terminate(): void {
    this.#session.terminate();
  }

  /** Closes with 1000. */
  async [Symbol.asyncDispose](): Promise<void> {
    await this.close();
  }
}
