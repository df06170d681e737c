// Tells a close that the target is entitled to from one that breaks the protocol.
import { Opcode } from '../model/parse';
import { binary, type RawFrame, text } from '../raw-frame';
import type { Exchange } from './exchange';
import { blamesFrames } from './judge';
import { messagesOf } from './reply';

export interface Refusal {
  /** 1005 stands for no code. */
  code: number;
  by: 'limit' | 'application';
  /** The code could also mean that the target misread the frames. It is the application's if these get it too. */
  control?: RawFrame[];
}

const SMALL_BYTES = 125;
const FEW_FRAMES = 16;

/**
 * An endpoint may have limits (RFC 6455 §10.4), and an application may close whenever it likes (§7.3).
 * `hasOwnMessages` says that the frames carried the user's samples, or mutations of them.
 */
export function refusalIn(exchange: Exchange, hasOwnMessages: boolean): Refusal | undefined {
  const { target, script, expected, reply, kitClosed } = exchange;
  if (reply.ending.type !== 'close') return undefined;
  const { code = 1005 } = reply.ending;
  const { ending } = expected;
  if (ending.type === 'fail' && ending.codes.includes(code)) return undefined;
  if (ending.type === 'close' && code === (ending.code ?? 1005)) return undefined;
  // An application's close may cross the kit's own. Only its code then tells it from an answer.
  if (kitClosed && (code === 1000 || code === 1005)) return undefined;

  const messages = messagesOf(expected);
  const data = script.frames.filter(({ opcode }) => opcode < Opcode.close);
  const size = data.reduce((sum, { payload }) => sum + payload.length, 0);
  const isLarge =
    size > SMALL_BYTES || data.length > FEW_FRAMES || messages.some((message) => message.data.length > SMALL_BYTES);
  const isLimit = isLarge && script.maxPayload === undefined && (code === 1008 || code === 1009);
  if (isLimit && (target.echo || code === 1009)) return { code, by: 'limit' };

  const own = messages.slice(target.prelude.length);
  if (hasOwnMessages) {
    if (code === 1011 && ending.type !== 'fail') return undefined;
    const control = own.map(({ type, data }) => (type === 'text' ? text(data) : binary(data)));
    return { code, by: 'application', ...(code === 1002 && { control }) };
  }
  if (target.echo || own.length === 0) return isLimit ? { code, by: 'limit' } : undefined;
  // No fault in reading lengths or UTF-8 can refuse these: each is short and ASCII, and has a frame to itself.
  const control = own.map(({ type, data }) => {
    const start = data.subarray(0, SMALL_BYTES);
    return type === 'text' ? text(start.map((byte) => (byte >= 0x20 && byte < 0x7f ? byte : 0x78))) : binary(start);
  });
  return { code, by: 'application', ...(blamesFrames(code) && { control }) };
}
