import { clearTimeout, setTimeout } from 'node:timers';
import { CLOSED, type Endpoint, OPEN } from '../../conn/endpoint';
import { Budget } from '../../conn/read/budget';
import { CONTROL } from '../../frame/header';
import { onAbort } from '../../support/abort';
import { Fifo } from '../../support/fifo';
import { setImmediate } from '../../support/time/real-time';
import { startTimer } from '../../support/time/timer';
import { readTimedOut } from '../contract';
import { fragmentsOf, type Item, memoryOf } from './item';
import { type Convert, Waiter, type Want } from './waiter';

export interface InboxSettings {
  /** The most bytes in a message that is held whole. A streamed message is under the endpoint's `maxPayload` only. */
  readonly maxWholePayload: number;
  readonly readTimeout: number;
}

/** The memory of unread messages, in bytes, at which the socket is paused. */
const HIGH_WATER = 1024 * 1024;
/** The larger limit while the connection is closing, since the peer's close frame can be reached only by reading on. */
const CLOSING_HIGH_WATER = 8 * 1024 * 1024;
/** How long a reader may take over one message while a close waits for it. */
const REPLY_GRACE = 1000;

/** The bounded queue between what arrives and those who read it. */
export class Inbox {
  readonly settings: InboxSettings;
  /** How many `for await` loops are running, and so will ask for another message. */
  loops = 0;
  /** Whether part of a message has been taken and its end has not. */
  isMidMessage = false;
  /** Whether input was dropped because a close had stopped waiting for the reader. */
  hasDropped = false;

  readonly #endpoint: Endpoint;
  readonly #items = new Fifo<Item>();
  readonly #waiters = new Fifo<Waiter>();
  #memory = 0;
  #budget: Budget | undefined;
  /** Set while the readers, who have used up their budget, wait for the next turn of the event loop. */
  #isResting = false;
  #isOwned = false;
  #owner: Waiter | undefined;
  #isServing = false;
  #isFull = false;
  /** Why what arrives is dropped: a close has given up on the reader, or the reader was told to take no more. */
  #discarding: 'unread' | 'unwanted' | undefined;
  #hasReader = false;
  /** Whether the reader has taken a message, and has not come back since. */
  #isBusy = false;
  #onIdle: (() => void) | undefined;
  #grace: NodeJS.Timeout | undefined;

  constructor(endpoint: Endpoint, settings: InboxSettings) {
    this.#endpoint = endpoint;
    this.settings = settings;
  }

  add(item: Item): void {
    if (this.#discarding) {
      this.hasDropped = this.#discarding === 'unread';
      // The next message is streamed, so that it is not collected in memory only to be dropped.
      this.#endpoint.reader.setStreaming(true);
      return;
    }
    this.#items.push(item);
    this.#memory += memoryOf(item);
    if (this.#waiter() !== undefined) {
      // What the handler does with this item, such as the first of several broadcasts, counts as well.
      this.#budget?.begin();
      this.#serve();
    } else if (this.#memory > HIGH_WATER) {
      this.regulate();
    }
  }

  /** A whole message, if one is ready and no earlier read is waiting. */
  takeMessage(): Item | undefined {
    if (this.#isOwned || this.#waiters.length > 0 || this.#onIdle !== undefined) return undefined;
    this.#restIfDue();
    if (this.#isResting) return undefined;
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
      if (!this.#isOwned && !(want === 'frame' && this.isMidMessage)) this.markIdle();
      if (want === 'more') this.#owner = waiter;
      else this.#waiters.push(waiter);
      this.#restIfDue();
      this.#serve();
    } catch (error) {
      waiter.giveUp(error);
    }
    return waiter.promise;
  }

  /** Cancels the waiting reads that use this `convert`, and resolves them with `result`. */
  withdraw<T>(convert: Convert<T>, result: T): void {
    for (const waiter of [...this.#waiters]) {
      if (waiter.convert !== convert) continue;
      this.#waiters.remove(waiter);
      waiter.resolve(result);
    }
    this.#serve();
  }

  /** A reader that finds its items ready never leaves the microtask queue, and would hold up every other connection. */
  #restIfDue(): void {
    if (this.#isResting || this.#items.length === 0) return;
    this.#budget ??= new Budget();
    if (this.#budget.allowsMore()) return;
    this.#isResting = true;
    setImmediate(() => {
      this.#isResting = false;
      this.#restIfDue();
      this.#serve();
    });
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
      giveUp(readTimedOut(readTimeout));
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
    for (const item of items) this.#memory += memoryOf(item);
  }

  /** Ends a reader's hold on a message that it has read in part. A later reader of messages skips the rest of it. */
  letGo(): void {
    const owner = this.#owner;
    this.#isOwned = false;
    this.#owner = undefined;
    owner?.settle(undefined);
    this.#serve();
  }

  /** Notes that the application is done with the connection, so that unread input no longer holds up the close. */
  abandon(): void {
    if (this.loops === 0 && !this.#isOwned && this.#waiters.length === 0) this.#discard();
  }

  /** Once the reader has finished the message that it has taken, this drops all later ones and calls `close`. */
  closeWhenIdle(close: () => void): void {
    this.#onIdle = close;
    if (!this.#isBusy) this.markIdle();
  }

  /** The reader has shown that it is done with the message that it took. */
  markIdle(): void {
    const close = this.#onIdle;
    this.#isBusy = false;
    this.#onIdle = undefined;
    // A peer that has closed by itself will not send its messages again, so those are still delivered.
    if (close === undefined || this.#endpoint.phase !== 'open') return;
    for (let item = this.#items.shift(); item; item = this.#items.shift()) this.#memory -= memoryOf(item);
    this.#discard('unwanted');
    close();
  }

  #discard(why: 'unread' | 'unwanted' = 'unread'): void {
    this.#discarding ??= why;
    this.#endpoint.reader.setStreaming(true);
    this.regulate();
  }

  /** Tells whether the close should wait for the reader's replies to what it has not dealt with yet. */
  onInputOver(): boolean {
    if (!this.#hasReader || this.#waiter() !== undefined) return false;
    const willComeBack = this.loops > 0 || this.#items.length > 0;
    this.#grace = setTimeout(() => this.#endpoint.answerClose(), willComeBack ? REPLY_GRACE : 0);
    return true;
  }

  /** Tells the waiting readers that the connection has failed or closed. */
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
    const unread = this.#memory + endpoint.reader.held;
    const isFull =
      this.#waiter() === undefined && !this.#discarding && unread > (this.#isFull ? highWater / 2 : highWater);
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
    if (isFull) endpoint.pause();
    else endpoint.resume();
  }

  /** The read that is next, unless none may be served now. */
  #waiter(): Waiter | undefined {
    if (this.#isResting) return undefined;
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

  /** The queue is empty, so the waiting read decides whether the arriving message is streamed or collected whole. */
  #ask(want: Want): Item | undefined {
    this.#expect(want);
    return this.#take(want);
  }

  #expect(want: Want | undefined): void {
    if (this.isMidMessage || this.#discarding) return;
    const { reader, settings } = this.#endpoint;
    reader.setStreaming(want !== 'message' && want !== undefined);
    reader.limitTo(want === 'message' ? this.settings.maxWholePayload : settings.maxPayload);
  }

  #take(want: Want): Item | undefined {
    this.#hasReader = true;
    for (let item = this.#items.shift(); item !== undefined; item = this.#items.shift()) {
      this.#memory -= memoryOf(item);
      this.#grace?.refresh();
      if (item.opcode & CONTROL) {
        if (want === 'frame') return item;
      } else if (want === 'frame' && item.fragmentEnds !== undefined) {
        this.putBack(fragmentsOf(item));
      } else {
        const isLeftover = this.isMidMessage && (want === 'message' || want === 'start');
        this.isMidMessage = item.boundary !== 'message';
        if (isLeftover) continue;
        this.#isBusy = true;
        return item;
      }
    }
    return undefined;
  }
}
