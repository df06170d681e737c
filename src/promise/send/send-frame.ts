import { OPEN } from '../../conn/endpoint';
import { decodeClosePayload } from '../../frame/close-payload';
import { flagsOf, payloadOf } from '../../frame/frame';
import { CLOSE, CONTINUATION, CONTROL, FIN, OPCODE, TEXT } from '../../frame/header';
import { checkControlLength, checkFirstByte } from '../../frame/receive/rules';
import { BETWEEN_CHARACTERS, checkUtf8Part, invalidUtf8 } from '../../frame/utf8';
import type { Session } from '../session';

export interface FrameToSend {
  /** One of `Opcode` from framewire/frame. */
  opcode: number;
  /** Whether this is the last frame of its message. Default true. */
  fin?: boolean | undefined;
  /** A string is encoded as UTF-8. Default: empty. */
  payload?: string | Uint8Array | undefined;
}

/** The state of the UTF-8 check, for each connection that is in the middle of a text message. */
const openTexts = new WeakMap<Session, number>();

export function sendFrame(session: Session, frame: FrameToSend): Promise<void> {
  const { endpoint, sending } = session;
  const { writer, maskFlag } = endpoint;
  const flags = flagsOf(frame) & 0xff;
  const payload = payloadOf(frame);
  // Messages that wait for this one to end do not count against the limit here, or a sender that awaits each frame
  // could fail.
  if (endpoint.state !== OPEN || (endpoint.isBackedUp && !endpoint.admit(payload))) return sending.refusal();
  if (!(flags & CONTROL) && endpoint.queue.isReserved) {
    throw new Error('A data frame cannot be sent while sendStream() is under way');
  }
  checkFirstByte(flags, 0, writer.inMessage);
  if (flags & CONTROL) checkControlLength(flags, payload.length);

  if ((flags & OPCODE) === CLOSE) {
    decodeClosePayload(payload);
    session.close(Buffer.from(payload));
  } else if (flags & CONTROL) {
    writer.sendFrame(flags | maskFlag, payload);
  } else {
    checkText(session, flags, payload);
    writer.sendData(flags | maskFlag, payload);
    if (flags & FIN) endpoint.advanceQueue();
  }
  return sending.room(payload.length, undefined);
}

function checkText(session: Session, flags: number, payload: Uint8Array): void {
  const opcode = flags & OPCODE;
  const before = opcode === CONTINUATION ? openTexts.get(session) : opcode === TEXT ? BETWEEN_CHARACTERS : undefined;
  if (before === undefined) return;
  const after = checkUtf8Part(before, payload, 0, payload.length);
  if (!(flags & FIN)) openTexts.set(session, after);
  else if (after === BETWEEN_CHARACTERS) openTexts.delete(session);
  else throw invalidUtf8();
}
