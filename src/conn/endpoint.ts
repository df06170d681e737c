import type { Duplex } from 'node:stream';
import type { Compression } from '../deflate/compression';
import { EMPTY } from '../frame/bytes';
import type { CloseFrame } from '../frame/close-payload';
import { FIN, MASKED, PING, PONG } from '../frame/header';
import type { ProtocolError } from '../frame/protocol-error';
import type { Boundary } from '../frame/receive/assembler';
import { Closing, type ClosingOwner } from './close/closing';
import { Ending } from './close/ending';
import type { Phase } from './close/states';
import { needsWatchdog, Watchdog, type Watched } from './close/watchdog';
import { closeChannel, errorChannel, openChannel } from './diagnostics';
import { BufferLimitError, ConnectionClosedError, TimeoutError } from './errors';
import { Reader, type ReaderOwner } from './read/reader';
import type { EndpointSettings } from './settings';
import { gatherWhilePaused } from './socket/gather';
import { isHttp2Stream, listenTo, type StreamOwner } from './socket/stream-events';
import { MessageQueue } from './write/message-queue';
import type { WriteCallback } from './write/payload';
import { BATCH_SIZE, type Payload, sizeOf } from './write/payload';
import { Ponger, type PongSender } from './write/ponger';
import { Writer, type WriterOwner } from './write/writer';

/**
 * The key under which a Connection or a WebSocket has its endpoint, for the package's other parts. Two installed copies
 * share it, so that a Hub of one takes sockets of the other. The version keeps apart copies whose insides differ.
 */
export const kEndpoint: unique symbol = Symbol.for('framewire@0.1.0 endpoint');

export const OPEN = 1;
export const CLOSING = 2;
export const CLOSED = 3;

export type CloseWatcher = (ending: Ending, connection: object) => void;

/** What turns the endpoint's events into one of the two APIs. */
export interface EndpointListener {
  /** The object that the application holds. */
  readonly connection: object;
  /** Whether a pause holds back every message. Otherwise a few more may come, as under ws. */
  readonly pausesStrictly?: boolean;
  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void;
  onAscii?(text: string): void;
  onPiece?(data: Buffer, isBinary: boolean, boundary: Boundary): void;
  /** The listener answers it, with `answerPing`. */
  onPing(payload: Buffer): void;
  onPong(payload: Buffer): void;
  onReadDone?(): void;
  /** The backlog shrank. */
  onProgress(): void;
  /** No more input will come. Returning true keeps the connection open for replies until `answerClose`. */
  onInputOver?(): boolean;
  /** The peer's close frame has come. If it ended the input, this follows `onInputOver`. */
  onCloseFrame?(frame: CloseFrame): void;
  /** This end failed the connection. */
  onFailure(error: Error): void;
  onClose(ending: Ending): void;
}

export interface EndpointParts {
  stream: Duplex;
  settings: EndpointSettings;
  compression: Compression | undefined;
}

/** Which connection each ConnectionClosedError is about. */
const sources = new WeakMap<object, Endpoint>();

/** One end of an open connection on any Duplex: its state, and what each event does to it (RFC 6455 §5.5, §7). */
export class Endpoint implements StreamOwner, ReaderOwner, WriterOwner, ClosingOwner, Watched {
  readonly stream: Duplex;
  readonly settings: EndpointSettings;
  readonly compression: Compression | undefined;
  readonly reader: Reader;
  readonly writer: Writer;
  /** MASKED for a client (§5.1). */
  readonly maskFlag: number;
  state: typeof OPEN | typeof CLOSING | typeof CLOSED = OPEN;
  /** While this is set, an empty pong answers the heartbeat and not a ping of the application's. */
  isHeartbeatUnanswered = false;

  readonly #listener: EndpointListener;
  #watchdog: Watchdog | undefined;
  #ponger: Ponger | undefined;
  #queue: MessageQueue | undefined;
  #closing: Closing | undefined;
  #closeWatchers: CloseWatcher[] | undefined;
  #isPaused = false;
  #isStreamPaused = false;

  constructor({ stream, settings, compression }: EndpointParts, listener: EndpointListener) {
    this.stream = stream;
    this.settings = settings;
    this.compression = compression;
    this.maskFlag = settings.isServer ? 0 : MASKED;
    this.#listener = listener;
    this.reader = new Reader(this, settings, compression?.inflater, true);
    // One large write to an HTTP/2 stream would count against the memory limit of its whole session.
    const isPaced = needsWatchdog(settings) || isHttp2Stream(stream);
    this.writer = new Writer(stream, this, compression, { batching: settings.batching, isPaced });
  }

  /** `head` is what was read along with the handshake. It is delivered once the caller has had time to listen. */
  start(head: Uint8Array | undefined): void {
    if (head?.length || this.stream.readableLength > 0) this.reader.yieldTurn();
    if (needsWatchdog(this.settings)) this.#watchdog = new Watchdog(this, this.settings);
    listenTo(this.stream, head, this);
    if (openChannel.hasSubscribers) openChannel.publish({ connection: this.#listener.connection });
  }

  // Sending

  get bufferedAmount(): number {
    return this.writer.backlog + (this.#queue?.ledger.bytes ?? 0);
  }

  /** A sender that waits while this is true never meets `maxBufferedAmount`. */
  get isBackedUp(): boolean {
    return !this.writer.isIdle && this.writer.memory >= Math.min(BATCH_SIZE, this.settings.maxBufferedAmount);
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
    const queued = this.writer.memory + (this.#queue?.ledger.memory ?? 0);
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

  pause(): void {
    if (this.ending?.isStreamClosed) return;
    this.#isPaused = true;
    if (this.#pausesStrictly) this.reader.pause();
    else if (!this.ending?.isStreamEnded) this.reader.pauseSoon();
    this.#regulateStream();
  }

  get #pausesStrictly(): boolean {
    if (this.#listener.pausesStrictly) return true;
    // Compressed input can hold a thousand times its size, so only the last few bytes of a connection pass a pause.
    return this.compression !== undefined && !(this.ending?.isStreamEnded && this.reader.isNearlyDone);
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
    if (!shouldPause) {
      this.stream.resume();
      return;
    }
    gatherWhilePaused(this.stream);
    this.stream.pause();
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
    this.#listener.onPing(payload);
  }

  /** §5.5.2. A listener that has its own way to send a pong gives the same `sender` each time. */
  answerPing(payload: Buffer, sender: PongSender = this): void {
    if (Ponger.isNeeded(sender)) this.#ponger ??= new Ponger(sender, this.settings.maxPendingPongs);
    if (this.#ponger) this.#ponger.answer(payload);
    else sender.pong(payload);
  }

  onPong(payload: Buffer): void {
    this.#listener.onPong(payload);
    if (payload.length === 0) this.isHeartbeatUnanswered = false;
  }

  // Liveness

  get isDeaf(): boolean {
    return this.#isStreamPaused || this.phase !== 'open';
  }

  takeHasWritten(): boolean {
    const { outbox } = this.writer;
    const { hasWritten } = outbox;
    outbox.hasWritten = false;
    return hasWritten;
  }

  sendHeartbeat(): void {
    this.isHeartbeatUnanswered = true;
    this.ping(EMPTY);
  }

  onWriteTimeout(): void {
    const { writeTimeout } = this.settings;
    this.terminate(
      new TimeoutError('ERR_WRITE_TIMEOUT', `The peer took no data for writeTimeout (${writeTimeout} ms)`),
    );
  }

  onHeartbeatTimeout(): void {
    const timeout = this.settings.heartbeat?.timeout;
    this.terminate(new TimeoutError('ERR_HEARTBEAT_TIMEOUT', `The peer did not answer a ping within ${timeout} ms`));
  }

  // Closing. These methods note what happened, and close/states.ts says what follows from it.

  get ending(): Ending | undefined {
    return this.#closing?.ending;
  }

  get phase(): Phase {
    return this.#closing?.phase ?? 'open';
  }

  /** Starts the closing handshake (§7.1.2), or answers the peer's if that is owed. */
  close(payload: Buffer): void {
    this.#closingBy('local').handle('close', payload);
  }

  /** Sends the close frame that is owed to the peer, if one is. By default it echoes the peer's, or names its fault. */
  answerClose(payload?: Buffer): void {
    this.#closing?.handle(payload ? 'ownAnswer' : 'answer', payload);
  }

  /** Drops the connection without a close frame. What was sent before still goes to the kernel. */
  terminate(error?: Error): void {
    const isNews = error !== undefined && this.#noteError('local', error);
    this.#closingBy('local').handle('drop');
    this.reader.stopSoon();
    if (isNews) this.#listener.onFailure(error);
  }

  onCloseFrame(frame: CloseFrame): void {
    this.#closingBy('remote').ending.received = frame;
    this.#endInput();
    this.#listener.onCloseFrame?.(frame);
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

  onCloseTimeout(): void {
    const { closeTimeout } = this.settings;
    this.#noteError('local', new TimeoutError('ERR_CLOSE_TIMEOUT', `The peer did not close within ${closeTimeout} ms`));
    this.#closing?.handle('drop');
  }

  onStreamEnd(): void {
    const closing = this.#closingBy('remote');
    closing.ending.isStreamEnded = true;
    closing.handle('streamEnd');
    // ws holds back nothing that it has read, so a program may count on 'close' without ever resuming.
    if (!this.#pausesStrictly) this.reader.resume();
    this.onReadDone();
  }

  onStreamError(error: Error): void {
    this.#noteError('remote', error);
    this.#closing?.handle('drop');
  }

  onStreamClose(): void {
    const closing = this.#closingBy('remote');
    closing.ending.isStreamClosed = true;
    closing.handle('drop');
    // What has arrived is delivered before the close is.
    this.resume();
    this.onReadDone();
  }

  onPhase(phase: Phase): void {
    if (phase === 'closed') {
      this.state = CLOSED;
    } else if (phase !== 'owingAnswer' && this.state === OPEN) {
      this.state = CLOSING;
      this.#watchdog?.stop();
      this.#queue?.cancel();
    }
  }

  #endInput(): void {
    const wasOpen = this.phase === 'open';
    this.#regulateStream();
    this.#closing?.handle('inputOver');
    if (wasOpen && !this.#listener.onInputOver?.()) this.answerClose();
  }

  /** The first caller decides who began the end. */
  #closingBy(closedBy: Ending['closedBy']): Closing {
    this.#closing ??= new Closing(this, closedBy);
    return this.#closing;
  }

  /** Tells whether `error` is the connection's first. */
  #noteError(closedBy: Ending['closedBy'], error: Error): boolean {
    const { ending } = this.#closingBy(closedBy);
    if (ending.error !== undefined || this.state === CLOSED) return false;
    ending.error = error;
    if (errorChannel.hasSubscribers) errorChannel.publish({ connection: this.#listener.connection, error });
    return true;
  }

  /**
   * What to tell a caller who finds the connection closed or closing. A `lateFault` is one in a message that was read
   * from a queue, perhaps after the peer had closed.
   */
  closedError(lateFault?: ProtocolError): ConnectionClosedError {
    const ending = this.ending ?? new Ending('local');
    const error = lateFault
      ? new ConnectionClosedError({ code: lateFault.closeCode, reason: '', clean: false }, 'local', lateFault)
      : new ConnectionClosedError(ending.infoSoFar, ending.closedBy, ending.error);
    sources.set(error, this);
    return error;
  }

  /** Whether `error` tells of this connection's end, and not of another's. */
  gave(error: unknown): boolean {
    return sources.get(error as object) === this;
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
    this.reader.stop();
    // Senders hear of what was dropped while the state is still CLOSING, as they do under ws.
    this.writer.outbox.handOver();
    this.writer.abort();
    this.#closing?.handle('finish');
    for (const watcher of this.#closeWatchers ?? []) watcher(ending, connection);
    this.#closeWatchers = undefined;
    if (closeChannel.hasSubscribers) closeChannel.publish({ connection, ...ending.info });
    this.#listener.onClose(ending);
  }
}
