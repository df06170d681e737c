// Some programs write to, end or destroy a WebSocket's socket directly. Frames that they sent before must go out first.
import { Socket } from 'node:net';
import { Duplex } from 'node:stream';
import { isHttp2Stream } from './stream-events';

const kHolder = Symbol('framewire.holder');

export interface FrameHolder {
  /** Gives the stream every byte that is still held for it. */
  handOver(): void;
}

type Guarded = Duplex & { [kHolder]: FrameHolder };
type Method = (this: Guarded, ...args: unknown[]) => unknown;

function guarded(name: string, own?: Method): Method {
  return function (...args) {
    this[kHolder].handOver();
    return (own ?? Object.getPrototypeOf(this)[name]).apply(this, args);
  };
}

const SHARED_GUARDS = { write: guarded('write'), end: guarded('end'), destroy: guarded('destroy') };

function guardFor(stream: Duplex, name: keyof typeof SHARED_GUARDS): Method {
  return Object.hasOwn(stream, name) ? guarded(name, stream[name] as Method) : SHARED_GUARDS[name];
}

/**
 * Registers `holder`, and returns whether it is the stream's first. A later one must write through the stream, so that
 * its bytes follow those of the others.
 */
export function guardStream(stream: Duplex, holder: FrameHolder): boolean {
  const earlier = (stream as Partial<Guarded>)[kHolder];
  if (earlier) {
    (stream as Guarded)[kHolder] = {
      handOver() {
        earlier.handOver();
        holder.handOver();
      },
    };
    return false;
  }
  const methods = stream as unknown as Record<string, Method>;
  (stream as Guarded)[kHolder] = holder;
  methods.write = guardFor(stream, 'write');
  methods.end = guardFor(stream, 'end');
  methods.destroy = guardFor(stream, 'destroy');
  return true;
}

/** Whether no program has put its own `write` on the stream, to see what passes. */
export function isUnwatched(stream: Duplex): boolean {
  return stream.write === (SHARED_GUARDS.write as unknown);
}

/** Whether the stream is Node's own socket, which is done with a buffer once it is written. Others may keep it. */
export function isDoneWithBufferAfterWrite(stream: Duplex): boolean {
  return (
    stream._write === Socket.prototype._write &&
    !Object.hasOwn(stream, '_writeGeneric') &&
    isUnwatched(stream) &&
    Object.getPrototypeOf(stream).write === Duplex.prototype.write
  );
}

/** Whether the stream is Node's own. Another may change or transfer what it is given, and so must not share it. */
export function leavesBuffersAlone(stream: Duplex): boolean {
  return isDoneWithBufferAfterWrite(stream) || (isHttp2Stream(stream) && isUnwatched(stream));
}
