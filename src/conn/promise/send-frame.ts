import { decodeClosePayload } from '../../frame/close-payload';
import { flagsOf, payloadOf } from '../../frame/frame';
import { CLOSE, CONTROL, FIN, OPCODE } from '../../frame/header';
import { checkControlLength, checkFirstByte } from '../../frame/rules';
import { type Endpoint, OPEN } from '../endpoint';
import type { Sending } from './sending';

export interface FrameToSend {
  opcode: number;
  /** Default true. */
  fin?: boolean | undefined;
  payload?: string | Uint8Array | undefined;
}

/** Sends one frame as it is, uncompressed. One that the peer would have to refuse throws a ProtocolError. */
export function sendFrame(endpoint: Endpoint, sending: Sending, frame: FrameToSend): Promise<void> {
  const flags = flagsOf(frame) & 0xff;
  const payload = payloadOf(frame);
  if (endpoint.state !== OPEN || !endpoint.admit(payload)) return sending.refusal();
  if (!(flags & CONTROL) && endpoint.turns.isReserved) {
    throw new Error('A data frame cannot be sent while sendStream() is under way');
  }
  const { writer, maskFlag } = endpoint;
  checkFirstByte(flags, 0, writer.inMessage);
  if (flags & CONTROL) checkControlLength(flags, payload.length);

  if ((flags & OPCODE) === CLOSE) {
    decodeClosePayload(payload);
    endpoint.close(Buffer.from(payload));
  } else if (flags & CONTROL) {
    writer.sendFrame(flags | maskFlag, payload);
  } else {
    writer.sendData(flags | maskFlag, payload);
    if (flags & FIN) endpoint.passTurn();
  }
  return sending.room(payload.length, undefined);
}
