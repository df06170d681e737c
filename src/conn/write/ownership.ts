// Whether a buffer may go to a stream as it is. This is the only place that decides.
import type { Duplex } from 'node:stream';
import { ownCopy } from '../../frame/bytes';
import { isDoneWithBufferAfterWrite, leavesBuffersAlone } from '../socket/stream-guard';
import { releaseStaging, Staging } from './staging';

/**
 * Whose memory some bytes lie in.
 * - A Staging: the pool's. It is reused, so the rest of it holds what other connections sent.
 * - `shared`: that of all the connections that are sent these frames. It never changes.
 * - `program`: the sender's, who lends it until the write is done.
 * - `stream`: nobody else has it.
 */
export type Owner = Staging | 'shared' | 'program' | 'stream';

export interface Owned {
  bytes: Uint8Array;
  owner: Owner;
}

/** The bytes themselves if that is safe and wastes no memory, and otherwise a copy for the stream to keep. */
export function handOut(bytes: Uint8Array, owner: Owner, stream: Duplex, mustWait: boolean): Owned {
  const isSafe =
    owner instanceof Staging ? isDoneWithBufferAfterWrite(stream) : owner !== 'shared' || leavesBuffersAlone(stream);
  if (isSafe && !(mustWait && pinsMuchMore(bytes))) return { bytes, owner };
  const copy = ownCopy(bytes);
  giveBack(owner);
  return { bytes: copy, owner: 'stream' };
}

/** For when nothing reads the bytes any more. */
export function giveBack(owner: Owner): void {
  if (owner instanceof Staging) releaseStaging(owner);
}

/** Whether the bytes keep alive an ArrayBuffer that is a quarter larger than they are, or more. */
export function pinsMuchMore(bytes: Uint8Array): boolean {
  return bytes.buffer.byteLength > 1.25 * bytes.length;
}
