// Programs broadcast with a plain loop of sends. When one connection after another is sent the same thing, its frame
// is encoded once, and they share it as they would a published one.
import { encodeSharedFrame } from './shared-frames';

/** For fewer connections, a frame of its own costs more than it saves. */
const WORTH_SHARING = 4;

let lastSender: object | undefined;
let lastData: string | Uint8Array | undefined;
let lastFlags = 0;
let count = 0;
let shared: { frame: Buffer; payload: Buffer | undefined } | undefined;

/** The frame for an unmasked and uncompressed send, if other senders have just made the same one. */
export function repeatedFrame(sender: object, flags: number, data: string | Uint8Array): Buffer | undefined {
  if (sender === lastSender) return undefined;
  if (data !== lastData || flags !== lastFlags || hasChanged(data)) {
    forgetRepeats();
    lastData = data;
    lastFlags = flags;
  }
  lastSender = sender;
  if (++count === WORTH_SHARING) {
    const frame = encodeSharedFrame(flags, data);
    shared = { frame, payload: typeof data === 'string' ? undefined : frame.subarray(frame.length - data.length) };
  }
  return shared?.frame;
}

/** A program may change its bytes between two sends. */
function hasChanged(data: string | Uint8Array): boolean {
  return typeof data !== 'string' && shared?.payload?.equals(data) === false;
}

export function forgetRepeats(): void {
  lastSender = lastData = shared = undefined;
  count = 0;
}
