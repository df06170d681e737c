import { CLOSED, type Endpoint, OPEN } from '../../conn/endpoint';
import { TimeoutError } from '../../conn/errors';
import { CONTROL } from '../../frame/header';
import { onAbort } from '../../support/abort';
import { Fifo } from '../../support/fifo';
import { startTimer } from '../../support/timer';
import { fragmentsOf, type Item } from './item';
import { type Convert, Waiter, type Want } from './waiter';

export interface InboxSettings {
  /** For a message that is held whole. The endpoint's own limit is for one that is streamed. */
  readonly maxWholePayload: number;
  readonly readTimeout: number;
}

/** Unread bytes at which the socket is paused. */
const HIGH_WATER = 1024 * 1024;
/** The same once the connection is closing, when the peer's close frame lies behind them. */
const CLOSING_HIGH_WATER = 8 * 1024 * 1024;
/** How long a reader may take over one message while a close waits for it. */
const REPLY_GRACE = 1000;
/** A queue as short as this cannot keep much alive, so it is not worth the time to find out. */
const SHORT_QUEUE = 128;

/** The bounded queue between what arrives and those who read it. */
export class Inbox {
  readonly settings: InboxSettings;
  /** Loops that will come back for more. */
  loops = 0;
  /** Whether part of a message has been taken and its end has not. */
  isMidMessage = false;
  /** Whether something arrived after the close had given up on the reader. */
  hasDropped = false;

  readonly #endpoint: Endpoint;
  readonly #items = new Fifo<Item>();
  readonly #waiters = new Fifo<Waiter>();
  #bytes = 0;
  #lastPool: ArrayBufferLike | undefined;
  #isOwned = false;
  #owner: Waiter | undefined;
  #isServing = false;
  #isFull = false;
  #isDiscarding = false;
  #hasReader = false;
  #grace: NodeJS.Timeout | undefined;

  constructor(endpoint: Endpoint, settings: InboxSettings) {
    this.#endpoint = endpoint;
    this.settings = settings;
  }

  add(item: Item): void {
    if (this.#isDiscarding) {
      this.hasDropped = true;
      // Streamed, so that the next message is not gathered only to be dropped.
      this.#endpoint.reader.assembler.startStreaming();
      return;
    }
    if (this.#items.length > SHORT_QUEUE) this.#weighPool(item);
    this.#items.push(item);
    this.#bytes += item.weight;
    if (this.#waiter() !== undefined) this.#serve();
    else if (this.#bytes > HIGH_WATER) this.regulate();
  }

  /** A small Buffer keeps a whole pool buffer alive, which counts once for a run of items that share it. */
  #weighPool(item: Item): void {
    const { data } = item;
    if (typeof data === 'string' || data.buffer === this.#lastPool) return;
    this.#lastPool = data.buffer;
    item.weight += data.buffer.byteLength - data.length;
  }

  /** A whole message, if one is ready and nobody is ahead. */
  takeMessage(): Item | undefined {
    if (this.#isOwned || this.#waiters.length > 0) return undefined;
    const item = this.#take('message');
    if (this.#isFull) this.regulate();
    return item;
  }

  /** Resolves with `convert` of the next item. An abort or a timeout leaves that item for the next reader. */
  wait<T>(want: Want, convert: Convert<T>, signal?: AbortSignal): Promise<T> {
    const waiter = new Waiter(want, convert);
    try {
      signal?.throwIfAborted();
      if (signal !== undefined || this.settings.readTimeout !== Infinity) this.#watch(waiter, signal);
      if (want === 'more') this.#owner = waiter;
      else this.#waiters.push(waiter);
      this.#serve();
    } catch (error) {
      waiter.giveUp(error);
    }
    return waiter.promise;
  }

  #watch(waiter: Waiter, signal: AbortSignal | undefined): void {
    const { readTimeout } = this.settings;
    const giveUp = (reason: unknown): void => {
      if (this.#owner === waiter) this.#owner = undefined;
      this.#waiters.remove(waiter);
      this.#serve();
      waiter.giveUp(reason);
    };
    const timer = startTimer(readTimeout, () => {
      giveUp(new TimeoutError('ERR_READ_TIMEOUT', `Nothing arrived within readTimeout (${readTimeout} ms)`));
    });
    const stopListening = onAbort(signal, giveUp);
    waiter.unwatch = () => {
      clearTimeout(timer);
      stopListening();
    };
  }

  /** Returns what was taken to the front of the queue. */
  putBack(items: Item[]): void {
    this.#items.prepend(items);
    for (const item of items) this.#bytes += item.weight;
  }

  /** Ends the ownership of a message. A later reader of messages skips the rest of it. */
  letGo(): void {
    const owner = this.#owner;
    this.#isOwned = false;
    this.#owner = undefined;
    owner?.settle(undefined);
    this.#serve();
  }

  /** Nobody will read, so unless somebody does, what arrives from now on must not hold up the close. */
  abandon(): void {
    if (this.loops === 0 && !this.#isOwned && this.#waiters.length === 0) this.#discard();
  }

  #discard(): void {
    this.#isDiscarding = true;
    this.#endpoint.reader.assembler.startStreaming();
    this.regulate();
  }

  /** Tells whether the close should wait for the reader's replies to what it has not dealt with yet. */
  onInputOver(): boolean {
    if (!this.#hasReader || this.#waiter() !== undefined) return false;
    const willComeBack = this.loops > 0 || this.#items.length > 0;
    this.#grace = setTimeout(() => this.#endpoint.answerClose(), willComeBack ? REPLY_GRACE : 0);
    return true;
  }

  /** The connection failed or closed, which those who wait must hear. */
  onEnd(): void {
    if (this.#endpoint.state === CLOSED) {
      clearTimeout(this.#grace);
      this.#grace = undefined;
    }
    this.#serve();
  }

  /** Pauses the socket while too much is unread, and only then. */
  regulate(): void {
    const endpoint = this.#endpoint;
    const highWater = endpoint.state === OPEN ? HIGH_WATER : CLOSING_HIGH_WATER;
    const unread = this.#bytes + endpoint.reader.assembler.held;
    const isFull =
      this.#waiter() === undefined && !this.#isDiscarding && unread > (this.#isFull ? highWater / 2 : highWater);
    // A socket that is gone cannot be paused. Its close frame is not reached, so the reader will hear of the loss.
    if (isFull && endpoint.ending?.isStreamClosed) endpoint.reader.stop();
    if (isFull && endpoint.phase === 'awaitingPeer') {
      // The peer's answer lies behind more than the queue may hold, so a reader that has stopped is passed over.
      this.#grace ??= setTimeout(() => {
        this.#grace = undefined;
        if (this.#isFull) this.#discard();
      }, REPLY_GRACE);
    }
    if (isFull === this.#isFull) return;
    this.#isFull = isFull;
    if (isFull) endpoint.pause(true);
    else endpoint.resume();
  }

  #waiter(): Waiter | undefined {
    return this.#isOwned ? this.#owner : this.#waiters.first;
  }

  #serve(): void {
    if (this.#isServing) return;
    this.#isServing = true;
    for (let waiter = this.#waiter(); waiter !== undefined; waiter = this.#waiter()) {
      const item = this.#take(waiter.want) ?? this.#ask(waiter.want);
      if (item === undefined && !this.#isOver()) break;
      if (this.#isOwned) this.#owner = undefined;
      else this.#waiters.shift();
      this.#isOwned = item !== undefined && waiter.want !== 'frame' && this.isMidMessage;
      waiter.settle(item);
    }
    if (this.#waiter() === undefined) this.#expect(undefined);
    this.#isServing = false;
    this.regulate();
  }

  #isOver(): boolean {
    this.#endpoint.answerClose();
    return this.#endpoint.state === CLOSED || this.#endpoint.ending?.faultCode !== undefined;
  }

  /** The queue is empty, so the waiter's want is about the message that is arriving. */
  #ask(want: Want): Item | undefined {
    this.#expect(want);
    return this.#take(want);
  }

  #expect(want: Want | undefined): void {
    if (this.isMidMessage || this.#isDiscarding) return;
    const endpoint = this.#endpoint;
    const { assembler } = endpoint.reader;
    if (want === 'message' || want === undefined) assembler.stopStreaming();
    else assembler.startStreaming();
    try {
      assembler.limitTo(want === 'message' ? this.settings.maxWholePayload : endpoint.settings.maxPayload);
    } catch (error) {
      endpoint.onReadFault(error as Error);
    }
  }

  #take(want: Want): Item | undefined {
    this.#hasReader = true;
    for (let item = this.#items.shift(); item !== undefined; item = this.#items.shift()) {
      this.#bytes -= item.weight;
      if (this.#items.length === 0) this.#lastPool = undefined;
      this.#grace?.refresh();
      if (item.opcode & CONTROL) {
        if (want === 'frame') return item;
      } else if (want === 'frame' && item.fragmentEnds !== undefined) {
        this.putBack(fragmentsOf(item));
      } else {
        const isLeftover = this.isMidMessage && (want === 'message' || want === 'start');
        this.isMidMessage = item.boundary !== 'message';
        if (!isLeftover) return item;
      }
    }
    return undefined;
  }
}
