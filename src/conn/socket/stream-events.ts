// Wires a stream's events to its owner with functions that all connections share, so that none holds closures.
import type { Http2Stream } from 'node:http2';
import type { Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { ownCopy, viewOf } from '../../frame/bytes';
import { nextTick, setImmediate } from '../../support/time/real-time';
import { takeGathered } from './gather';
import { deliverRead, isOnlyReader, readIntoSharedInput } from './shared-read';

const kOwner = Symbol('framewire.owner');

export interface StreamOwner {
  /** The view is valid only during the call if it is the shared input. */
  onInput(view: DataView, length: number): void;
  onStreamEnd(): void;
  onStreamError(error: Error): void;
  onStreamClose(): void;
}

type Owned = Duplex & { [kOwner]: StreamOwner };

export function isHttp2Stream(stream: Duplex): stream is Http2Stream {
  return 'rstCode' in stream;
}

/** RFC 9113 §7 */
export const HTTP2_CANCEL = 0x8;

/** Ends a stream abruptly. Over HTTP/2 that is a reset with CANCEL (RFC 8441 §5), where `destroy` would say NO_ERROR. */
export function abort(stream: Duplex): void {
  if (!isHttp2Stream(stream) || stream.closed || stream.destroyed) {
    stream.destroy();
    return;
  }
  stream.pause();
  // While node:http2 is handling input, a CANCEL would overtake the data that was written before it.
  setImmediate(() => {
    if (!stream.destroyed) stream.close(HTTP2_CANCEL);
    stream.destroy();
  });
}

export function isTaken(stream: Duplex): boolean {
  return kOwner in stream;
}

/**
 * Connects a stream to its owner. `head` and any input that the stream already holds go to the owner too, perhaps
 * before this returns.
 */
export function listenTo(stream: Duplex, head: Uint8Array | undefined, owner: StreamOwner): void {
  const owned = stream as Owned;
  owned[kOwner] = owner;
  // The peer's FIN must not end our side, which may still owe it frames.
  stream.allowHalfOpen = true;
  (stream as Partial<Socket>).setTimeout?.(0);
  (stream as Partial<Socket>).setNoDelay?.(true);
  stream.on('end', onEnd).on('error', onError).on('close', onClose);

  if (stream.readable && !stream.readableFlowing) {
    // The stream emits these bytes when it starts to flow, so a 'data' listener that the program adds now sees them.
    if (head?.length) stream.unshift(head);
  } else {
    if (head?.length) onData.call(owned, head);
    if (stream.readableLength > 0) readBuffered(owned);
  }
  readIntoSharedInput(owned, onSharedRead);
  stream.on('data', onData);
  stream.resume();
  if (stream.closed) nextTick(() => onClose.call(owned));
  else if (stream.readableEnded) nextTick(() => onEnd.call(owned));
}

function readBuffered(stream: Owned): void {
  for (let chunk = stream.read(); chunk !== null; chunk = stream.readableLength > 0 ? stream.read() : null) {
    onData.call(stream, chunk);
  }
}

function onData(this: Owned, chunk: Uint8Array): void {
  if (!ArrayBuffer.isView(chunk)) {
    this.destroy(new TypeError('A WebSocket needs a stream of bytes, but this one has an encoding or gives objects'));
    return;
  }
  try {
    this[kOwner].onInput(viewOf(chunk), chunk.length);
  } catch (error) {
    // A listener's exception breaks off the stream's loop over its buffer, and nothing else would start that again.
    setImmediate(() => {
      while (this.readableFlowing && this.read() !== null);
    });
    throw error;
  }
}

/** Returns false to stop the socket's reading. */
function onSharedRead(this: Owned, length: number, buffer: Uint8Array): boolean {
  // The stream does its usual work while it is paused or holds earlier bytes, and for a program that taps it.
  if (!this.readableFlowing || this.readableLength > 0 || !isOnlyReader(this, onData)) {
    return this.push(ownCopy(buffer.subarray(0, length)));
  }
  deliverRead(buffer, length, this[kOwner]);
  return true;
}

function onEnd(this: Owned): void {
  this[kOwner].onStreamEnd();
  // An HTTP/2 stream that was reset can write no more, but Node 22 would wait for its last write for ever.
  if (isHttp2Stream(this) && this.closed) this.destroy();
}

function onError(this: Owned, error: Error): void {
  this[kOwner].onStreamError(error);
}

function onClose(this: Owned): void {
  this.off('data', onData);
  if (this.readableLength > 0) readBuffered(this);
  const rest = takeGathered(this);
  if (rest) onData.call(this, rest);
  this[kOwner].onStreamClose();
}
