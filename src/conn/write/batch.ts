// Decides when staged frames are written. System calls cost more than all else, so a connection writes once for
// everything that one callback sends to it, or under load, one turn of the event loop.

import { nextTick, now, setImmediate } from '../../support/real-time';
import { forgetRepeats } from './repeats';

export interface Flushable {
  /** Finds out whether the batch can go straight to the kernel. No code of the program's may run from here... */
  prepareDirectWrite(): void;
  /** ...until this has been called. */
  writeDirectly(): void;
  /** Deals with what is left. */
  flush(): void;
}

/** A long synchronous run of sends is flushed whenever it has held this much, or for this many milliseconds. */
const MOST_BYTES = 32 * 1024 * 1024;
const MOST_AGE = 20;

/**
 * What the first reads of a turn of the event loop send is written at once, so a light load waits for nothing. More
 * reads mean a heavy one. The rest is then written when the turn ends, which merges more and wakes peers less often.
 */
const READS_ANSWERED_AT_ONCE = 2;

/** Batches this large gain little by waiting for more, so they go while the processor's cache still has them. */
const LARGE_BATCH = 8 * 1024;
const CACHED_BYTES = 512 * 1024;

const waiting: (Flushable | undefined)[] = [];
let waitingCount = 0;
let flushedCount = 0;
let isScheduled = false;
let readDepth = 0;
let readsThisTurn = 0;
let isExiting = false;
let isExitHooked = false;

let frames = 0;
let bytes = 0;
let startedAt = 0;
/** Reading the clock costs as much as a small send, so in a long batch it is read for every 16th. */
let nextCheck = 1;

export function flushOnExit(): void {
  if (isExitHooked) return;
  isExitHooked = true;
  process.on('exit', () => {
    isExiting = true;
    flushAll();
  });
}

/** Has `outbox` flushed when the running callback is done, or in a busy turn when that ends. */
export function flushSoon(outbox: Flushable): void {
  waiting[waitingCount++] = outbox;
  if (readDepth === 0 && !isBusyTurn()) schedule();
}

export function countStaged(size: number): void {
  bytes += size;
  if (++frames >= nextCheck || bytes > MOST_BYTES) checkBatch();
}

function checkBatch(): void {
  const time = now();
  if (frames === 1) startedAt = time;
  nextCheck = frames + Math.min(frames, 16);
  if (isExiting || bytes > MOST_BYTES || Math.abs(time - startedAt) > MOST_AGE) flushAll();
}

/** What is sent during a read is flushed at its end, which spares a trip through the tick queue. */
export function beginRead(): void {
  readDepth++;
  if (readsThisTurn++ === 0) setImmediate(endTurn);
}

export function endRead(): void {
  if (--readDepth === 0 && waitingCount > 0 && (!isBusyTurn() || isCacheFull())) flushAll();
}

export function isReading(): boolean {
  return readDepth > 0;
}

function isBusyTurn(): boolean {
  return readsThisTurn > READS_ANSWERED_AT_ONCE;
}

function isCacheFull(): boolean {
  return bytes >= CACHED_BYTES && bytes >= waitingCount * LARGE_BATCH;
}

function endTurn(): void {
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
  flushAll();
}

/** A stream's `write` may run any code, so this can be entered again or left by an exception. */
function flushAll(): void {
  frames = bytes = 0;
  nextCheck = 1;
  forgetRepeats();
  try {
    // Each system call leaves the processor's caches cold, so as little as possible is done between them.
    for (let index = flushedCount; index < waitingCount; index++) waiting[index]?.prepareDirectWrite();
    for (let index = flushedCount; index < waitingCount; index++) waiting[index]?.writeDirectly();
    while (flushedCount < waitingCount) {
      const outbox = waiting[flushedCount];
      waiting[flushedCount++] = undefined;
      outbox?.flush();
    }
    flushedCount = waitingCount = 0;
  } finally {
    if (waitingCount > 0) schedule();
  }
}
