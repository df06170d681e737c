// Decides when frames are written. While the process sends little, each goes at once. Under load, system calls cost
// more than all else, so a connection writes once for everything that one callback, or one busy turn of the event loop,
// sends to it.
import { currentTurn, nextTick, now, setImmediate } from '../../support/time/real-time';
import { runDirectWrites } from '../socket/direct-write';
import { forgetRepeats } from './repeats';

export interface Flushable {
  /** Plans a write of the batch straight to the kernel, if that is possible. */
  planDirectWrite(): void;
  /** Deals with what is left. */
  finishFlush(): void;
}

/** A light load is bursts of up to this many frames, and this many a millisecond on average. */
const LIGHT_BURST = 64;
const LIGHT_RATE = 2;

/** A long synchronous run of sends is flushed whenever it has held this many bytes, or for this many milliseconds. */
const MOST_BYTES = 32 * 1024 * 1024;
export const MOST_BATCH_AGE = 20;

/**
 * What the first reads of a turn of the event loop send is written when each read ends. More reads mean a busy turn.
 * The rest is then written when the turn ends, which merges more and wakes peers less often.
 */
const READS_ANSWERED_AT_ONCE = 2;

/** Batches this large gain little by waiting for more, so they go while the processor's cache still has them. */
const LARGE_BATCH = 8 * 1024;
const CACHED_BYTES = 512 * 1024;

const waiting: (Flushable | undefined)[] = [];
let waitingCount = 0;
let flushedCount = 0;
let batchCount = 0;
let scheduledFlushTime = 0;
let isScheduled = false;
let readDepth = 0;
let readTurn = -1;
let readsThisTurn = 0;
let isExiting = false;
let isExitHooked = false;

/** How many frames may be written at once, as of the time `checkedAt`. */
let credit = LIGHT_BURST;
let checkedAt = 0;

let frames = 0;
let bytes = 0;
/** Reading the clock costs as much as a small send, so in a long batch it is read for every 16th. */
let nextCheck = 2;

export function flushOnExit(): void {
  if (isExitHooked) return;
  isExitHooked = true;
  process.on('exit', () => {
    isExiting = true;
    flushAll();
  });
}

/** Whether frames wait to be written, which shows that the process is under load. */
export function isBatching(): boolean {
  return frames > 0;
}

/** How many batches have been begun so far. Each will cost a system call. */
export function batchesBegun(): number {
  return batchCount;
}

/** The milliseconds so far that went into writing what was sent outside a read, such as after an `await`. */
export function timeInScheduledFlushes(): number {
  return scheduledFlushTime;
}

/** Whether the load is light enough for one more frame to have a write of its own. */
export function mayWriteAtOnce(): boolean {
  if (frames > 0) return false;
  const time = now();
  credit = Math.min(credit + Math.abs(time - checkedAt) * LIGHT_RATE, LIGHT_BURST);
  checkedAt = time;
  if (credit < 1) return isExiting;
  credit--;
  return true;
}

/** Has `outbox` flushed when the running callback is done, or in a busy turn when that ends. */
export function flushSoon(outbox: Flushable): void {
  waiting[waitingCount++] = outbox;
  batchCount++;
  if (readDepth === 0 && !isBusyTurn()) schedule();
}

export function countStaged(size: number): void {
  bytes += size;
  if (++frames < nextCheck && bytes <= MOST_BYTES) return;
  nextCheck = frames + Math.min(frames, 16);
  if (bytes > MOST_BYTES || now() - checkedAt > MOST_BATCH_AGE) flushAll();
}

/** What is sent during a read is flushed at its end, which spares a trip through the tick queue. */
export function beginRead(): void {
  readDepth++;
  const turn = currentTurn();
  if (turn !== readTurn) readsThisTurn = 0;
  readTurn = turn;
  if (readsThisTurn++ === READS_ANSWERED_AT_ONCE) setImmediate(endBusyTurn);
}

export function endRead(): void {
  if (--readDepth === 0 && waitingCount > 0 && (!isBusyTurn() || isCacheFull())) flushAll();
}

function isBusyTurn(): boolean {
  return readsThisTurn > READS_ANSWERED_AT_ONCE;
}

function isCacheFull(): boolean {
  return bytes >= CACHED_BYTES && bytes >= waitingCount * LARGE_BATCH;
}

function endBusyTurn(): void {
  readsThisTurn = 0;
  flushAll();
}

function schedule(): void {
  if (isScheduled) return;
  isScheduled = true;
  nextTick(flushScheduled);
}

function flushScheduled(): void {
  isScheduled = false;
  const startedAt = now();
  flushAll();
  scheduledFlushTime += now() - startedAt;
}

/** A stream's `write` may run any code, so this can be entered again or left by an exception. */
function flushAll(): void {
  // Batched frames are load too, so a steady heavy load gets no write of its own.
  credit = Math.max(credit - frames, -LIGHT_BURST);
  frames = bytes = 0;
  nextCheck = 2;
  forgetRepeats();
  try {
    for (let index = flushedCount; index < waitingCount; index++) waiting[index]?.planDirectWrite();
    runDirectWrites();
    while (flushedCount < waitingCount) {
      const outbox = waiting[flushedCount];
      waiting[flushedCount++] = undefined;
      outbox?.finishFlush();
    }
    flushedCount = waitingCount = frames = 0;
  } finally {
    if (waitingCount > 0) schedule();
  }
}
