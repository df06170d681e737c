import type { Duplex } from 'node:stream';
import type { Compression } from '../deflate/compression';
import { EMPTY } from '../frame/bytes';
import type { CloseFrame } from '../frame/close-payload';
import { FIN, MASKED, PING, PONG } from '../frame/header';
import type { Boundary } from '../frame/receive/assembler';
import { Closer, type CloserOwner } from './close/closer';
import { Ending } from './close/ending';
import { needsWatchdog, Watchdog, type Watched } from './close/watchdog';
import { closeChannel, errorChannel, openChannel } from './diagnostics';
import { BufferLimitError, type ConnectionClosedError } from './errors';
import { Reader, type ReaderOwner } from './read/reader';
import type { EndpointSettings } from './settings';
import { isHttp2Stream, listenTo, type StreamOwner } from './socket/stream-events';
import { MessageQueue } from './write/message-queue';
import { BATCH_SIZE } from './write/outbox';
import type { WriteCallback } from './write/pacer';
import { Ponger } from './write/ponger';
import { type Payload, sizeOf, Writer, type WriterOwner } from './write/writer';

/** The key under which a Connection or a WebSocket has its endpoint, for the package's other parts. */
export const kEndpoint = Symbol('framewire.endpoint');

export const OPEN = 1;
export const CLOSING = 2;
export const CLOSED = 3;

export type CloseWatcher = (ending: Ending, connection: object) => void;

/** A face: what turns the endpoint's events into an API. */
export interface EndpointListener {
  /** The object that the application holds. */
  readonly connection: object;
  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void;
  onAscii?(text: string): void;
  onPiece?(data: Buffer, isBinary: boolean, boundary: Boundary): void;
  onPing(payload: Buffer): void;
  onPong(payload: Buffer): void;
  onReadDone?(): void;
  /** The backlog shrank. */
  onProgress(): void;
  /** No more input will come. Returning true keeps the connection open for replies until `answerClose`. */
  onInputOver?(): boolean;
  /** This end failed the connection. */
  onFailure(error: Error): void;
  onClose(ending: Ending): void;
}

export interface EndpointParts {
  stream: Duplex;
  settings: EndpointSettings;
  compression: Compression | undefined;
}

/** One end of an open connection on any Duplex: its state, and what each event does to it (RFC 6455 §5.5, §7). */
export class Endpoint implements StreamOwner, ReaderOwner, WriterOwner, CloserOwner, Watched {
  readonly stream: Duplex;
  readonly settings: EndpointSettings;
  readonly compression: Compression | undefined;
  readonly reader: Reader;
  readonly writer: Writer;
  /** MASKED for a client (§5.1). */
  readonly maskFlag: number;
  state: typeof OPEN | typeof CLOSING | typeof CLOSED = OPEN;

  readonly #listener: EndpointListener;
  #watchdog: Watchdog | undefined;
  #ponger: Ponger | undefined;
  #queue: MessageQueue | undefined;
  #closer: Closer | undefined;
  #closeWatchers: CloseWatcher[] | undefined;
  #isPaused = false;
  #isStreamPaused = false;
  #isInputOver = false;

  constructor({ stream, settings, compression }: EndpointParts, listener: EndpointListener) {
    this.stream = stream;
    this.settings = settings;
    this.compression = compression;
    this.maskFlag = settings.isServer ? 0 : MASKED;
    this.#listener = listener;
    this.reader = new Reader(this, settings, compression?.inflater);
    // One large write to an HTTP/2 stream would count against the memory limit of its whole session.
    this.writer = new Writer(stream, this, compression, needsWatchdog(settings) || isHttp2Stream(stream));
  }

  /** `head` is what was read along with the handshake. It is delivered once the caller has had time to listen. */
  start(head: Uint8Array | undefined): void {
    if (head?.length || this.stream.readableLength > 0) this.reader.yieldTurn();
    if (needsWatchdog(this.settings)) this.#watchdog = new Watchdog(this, this.settings);
    listenTo(this.stream, head, this);
    if (openChannel.hasSubscribers) openChannel.publish({ connection: this.#listener.connection });
  }

  // Sending

  get backlog(): number {
    return this.writer.backlog;
  }

  get bufferedAmount(): number {
    return this.writer.backlog + (this.#queue?.waitingBytes ?? 0);
  }

  /** A sender that waits until the queue is under this never meets `maxBufferedAmount`. */
  get highWaterMark(): number {
    return Math.min(BATCH_SIZE, this.settings.maxBufferedAmount);
  }

  /** Whole messages wait here while a fragmented one is open. */
  get queue(): MessageQueue {
    this.#queue ??= new MessageQueue(this.writer);
    return this.#queue;
  }

  get mustQueue(): boolean {
    return this.writer.inMessage || (this.#queue?.isBusy ?? false);
  }

  /** To be called after a message's last fragment. */
  advanceQueue(): void {
    this.#queue?.advance();
  }

  /** Whether `data` fits the queue. If not, the connection has failed. A queue that is all but empty takes anything. */
  admit(data: Payload, limit: number = this.settings.maxBufferedAmount): boolean {
    if (limit === Infinity || (this.writer.isIdle && this.#queue === undefined)) return true;
    const queued = this.bufferedAmount;
    if (queued < Math.min(BATCH_SIZE, limit) || queued + sizeOf(data) <= limit) return true;
    this.terminate(new BufferLimitError(limit));
    return false;
  }

  ping(payload: Payload): void {
    if (this.state === OPEN) this.writer.sendFrame(FIN | PING | this.maskFlag, payload);
  }

  pong(payload: Payload, callback?: WriteCallback): void {
    if (this.state === OPEN) this.writer.sendFrame(FIN | PONG | this.maskFlag, payload, callback);
  }

  onProgress(): void {
    if (this.#watchdog) this.#watchdog.madeProgress = true;
    this.#listener.onProgress();
  }

  onWorkDone(): void {
    this.#listener.onProgress();
  }

  onWriteFault(error: Error): void {
    this.terminate(error);
  }

  // Receiving

  /** Stops reading. Unless `atOnce`, the messages of a read that is under way are still delivered. */
  pause(atOnce: boolean): void {
    if (this.ending?.isStreamClosed) return;
    this.#isPaused = true;
    // One compressed read can hold a thousand times its size.
    if (atOnce || this.compression) this.reader.pause();
    this.#regulateStream();
  }

  resume(): void {
    this.#isPaused = false;
    this.reader.resume();
    this.#regulateStream();
  }

  #regulateStream(): void {
    // Input that is being dropped is still read, to reach the peer's FIN.
    const shouldPause = (this.#isPaused || this.reader.backlog > 1) && !this.reader.isStopped;
    if (shouldPause === this.#isStreamPaused) return;
    this.#isStreamPaused = shouldPause;
    if (shouldPause) this.stream.pause();
    else this.stream.resume();
  }

  onInput(view: DataView, length: number): void {
    if (this.#watchdog) this.#watchdog.heardPeer = true;
    // This may be the reply to a send whose callback is still on its way.
    if (this.writer.outbox.unconfirmed > 0) this.reader.yieldTurn();
    this.reader.read(view, length);
  }

  onReadDone(): void {
    this.#listener.onReadDone?.();
    this.#regulateStream();
    const { ending } = this;
    if (ending === undefined || !this.reader.isIdle) return;
    if (ending.isStreamClosed) this.#finish(ending);
    else if (ending.isStreamEnded) this.#endInput();
  }

  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void {
    this.#listener.onMessage(data, isBinary, fragmentEnds);
  }

  onAscii(text: string): void {
    this.#listener.onAscii?.(text);
  }

  onPiece(data: Buffer, isBinary: boolean, boundary: Boundary): void {
    this.#listener.onPiece?.(data, isBinary, boundary);
  }

  onPing(payload: Buffer): void {
    // §5.5.2
    if (this.settings.autoPong) {
      if (Ponger.isNeeded(this)) this.#ponger ??= new Ponger(this, this.settings.maxPendingPongs);
      if (this.#ponger) this.#ponger.answer(payload);
      else this.pong(payload);
    }
    this.#listener.onPing(payload);
  }

  onPong(payload: Buffer): void {
    this.#listener.onPong(payload);
  }

  // Liveness

  get isDeaf(): boolean {
    return this.#isStreamPaused || this.#isInputOver;
  }

  takeHasWritten(): boolean {
    const { outbox } = this.writer;
    const { hasWritten } = outbox;
    outbox.hasWritten = false;
    return hasWritten;
  }

  sendHeartbeat(wantsAnswer: boolean): void {
    if (wantsAnswer) this.ping(EMPTY);
    else this.pong(EMPTY);
  }

  // Closing

  get ending(): Ending | undefined {
    return this.#closer?.ending;
  }

  /** Starts the closing handshake (§7.1.2), or answers the peer's if that is owed. */
  close(payload: Buffer): void {
    if (this.state !== OPEN) return;
    if (this.#isInputOver) this.answerClose();
    else this.#leaveOpen('local').begin(payload);
  }

  /** Drops the connection without a close frame. What was sent before still goes to the kernel. */
  terminate(error?: Error): void {
    if (this.state === CLOSED) return;
    const isNews = error !== undefined && this.#noteError('local', error);
    this.#leaveOpen('local');
    this.stream.destroy();
    if (isNews) this.#listener.onFailure(error);
  }

  onCloseFrame(frame: CloseFrame): void {
    this.#closerFor('remote').ending.received = frame;
    this.#endInput();
  }

  /** §7.1.7 */
  onReadFault(error: Error): void {
    if (this.state === CLOSED) return;
    this.reader.stop();
    const isNews = this.#noteError('local', error);
    this.ending?.fault(error);
    this.#endInput();
    if (isNews) this.#listener.onFailure(error);
  }

  onCloseTimeout(error: Error): void {
    this.#noteError('local', error);
    this.stream.destroy();
  }

  onStreamEnd(): void {
    this.#closerFor('remote').ending.isStreamEnded = true;
    if (this.#isInputOver && this.state === CLOSING) this.writer.end();
    this.onReadDone();
  }

  onStreamError(error: Error): void {
    this.#noteError('remote', error);
    this.#leaveOpen('remote');
    this.stream.destroy();
  }

  onStreamClose(): void {
    if (this.state === CLOSED) return;
    this.#leaveOpen('remote').ending.isStreamClosed = true;
    // What has arrived is delivered before the close is.
    this.resume();
    this.onReadDone();
  }

  #endInput(): void {
    if (this.#isInputOver) return;
    this.#isInputOver = true;
    this.#regulateStream();
    const wantsToReply = this.#listener.onInputOver?.();
    if (!wantsToReply || this.state !== OPEN) this.answerClose();
  }

  /** Does this end's part, now that no more input will come. */
  answerClose(): void {
    const wasOpen = this.state === OPEN;
    const closer = this.#leaveOpen('remote');
    if (wasOpen) closer.answer();
    closer.hangUp();
  }

  /** The first caller decides who began the end. */
  #closerFor(closedBy: Ending['closedBy']): Closer {
    this.#closer ??= new Closer(this, closedBy);
    return this.#closer;
  }

  /** Tells whether `error` is the connection's first. */
  #noteError(closedBy: Ending['closedBy'], error: Error): boolean {
    const { ending } = this.#closerFor(closedBy);
    if (ending.error !== undefined || this.state === CLOSED) return false;
    ending.error = error;
    if (errorChannel.hasSubscribers) errorChannel.publish({ connection: this.#listener.connection, error });
    return true;
  }

  #leaveOpen(closedBy: Ending['closedBy']): Closer {
    const closer = this.#closerFor(closedBy);
    if (this.state === OPEN) {
      this.state = CLOSING;
      this.#watchdog?.stop();
      this.#queue?.cancel();
    }
    return closer;
  }

  /** What to tell a caller who finds the connection closed or closing. */
  closedError(): ConnectionClosedError {
    return (this.ending ?? new Ending('local')).toError();
  }

  /** Calls `watcher` when the connection has closed, which may be now. */
  onceClosed(watcher: CloseWatcher): void {
    if (this.state === CLOSED) watcher(this.ending as Ending, this.#listener.connection);
    else if (this.#closeWatchers) this.#closeWatchers.push(watcher);
    else this.#closeWatchers = [watcher];
  }

  #finish(ending: Ending): void {
    if (this.state === CLOSED) return;
    const { connection } = this.#listener;
    this.state = CLOSED;
    this.#closer?.stop();
    this.reader.stop();
    this.writer.outbox.handOver();
    this.writer.abort();
    for (const watcher of this.#closeWatchers ?? []) watcher(ending, connection);
    this.#closeWatchers = undefined;
    if (closeChannel.hasSubscribers) closeChannel.publish({ connection, ...ending.info });
    this.#listener.onClose(ending);
  }
}
