// Sends a conversation over an open connection and records what comes back.

import type { Agreement } from '../handshake/negotiation';
import { Endpoint, type Expectation, type ModelEvent, model, type Role } from '../model/model';
import { Opcode, parseFrame } from '../model/parse';
import { close, encodeFrames, ping, type RawFrame } from '../raw-frame';
import { type Link, MAX_RECEIVED } from '../target/link';
import type { Target } from '../target/target';

export interface Script {
  frames: RawFrame[];
  /** The sizes of the writes, repeated as needed. Default: one write. */
  chunks?: number[];
  /** Hold back this many bytes at the end, and see whether the target fails without them. */
  holdBack?: number;
  /** The target's size limit, where it is known. */
  maxPayload?: number;
}

export interface Exchange {
  target: Target;
  script: Script;
  expected: Expectation;
  /** The target's own frames, as the model reads them. */
  reply: Reply;
  /** The kit had to close, since the target had not. */
  kitClosed: boolean;
  failedFast: boolean;
  hungUp: boolean;
}

/** Follows a violation. A target that answers it has read on, which spares the kit a wait. */
export const BARRIER = ping('are you still there?');

const otherRole = (role: Role): Role => (role === 'server' ? 'client' : 'server');

export const messagesOf = ({ events }: Expectation): ModelEvent[] =>
  events.filter(({ type }) => type === 'text' || type === 'binary');

export const lastPingOf = ({ events }: Expectation): Buffer | undefined =>
  events.findLast(({ type }) => type === 'ping')?.data;

export class Reply extends Endpoint {
  readonly maskKeys: number[] = [];
  dataAfterClose = false;
  private needed = 2;

  /** Takes every whole frame off the link. */
  read(link: Link): void {
    while (link.available >= this.needed) {
      const frame = parseFrame(link.unread, 0);
      if (!frame?.complete) {
        this.needed = frame?.size ?? 2;
        return;
      }
      this.needed = 2;
      link.take(frame.size);
      if (frame.maskKey !== undefined) this.maskKeys.push(frame.maskKey);
      if (this.ending.type === 'open') this.receive(frame);
      else if (this.ending.type === 'close' && frame.opcode < Opcode.close) this.dataAfterClose = true;
    }
  }

  answered(ping: Buffer): boolean {
    return this.events.some(({ type, data }) => type === 'pong' && data.equals(ping));
  }
}

export async function exchange(link: Link, target: Target, script: Script, agreement?: Agreement): Promise<Exchange> {
  const role = otherRole(target.role);
  const bytes = encodeFrames(script.frames, role);
  const rules = { role: target.role, compression: agreement?.[role], maxPayload: script.maxPayload };
  // RFC 6455 §5.2 forbids sending a padded length, and says nothing of receiving one. A target may take it or fail.
  const strict = model(bytes, rules);
  const isPadded = strict.ending.type === 'fail' && strict.ending.violation === 'non-minimal-length';
  const expected = isPadded ? model(bytes, { ...rules, paddedLengths: true }) : strict;
  const reply = new Reply({ role, compression: agreement?.[target.role], maxPayload: MAX_RECEIVED }, false);
  link.onData = () => reply.read(link);
  reply.read(link);

  const over = () => link.ended || reply.ending.type !== 'open';
  const send = (frame: RawFrame) => link.write(encodeFrames([frame], role));

  const held = bytes.length - (script.holdBack ?? 0);
  await link.write(bytes.subarray(0, held), script.chunks);
  let failedFast = true;
  if (held < bytes.length) {
    const pings = script.frames.filter(({ opcode }) => opcode === Opcode.ping);
    await link.until(() => over() || pings.some(({ payload }) => reply.answered(payload)));
    failedFast = over();
    await link.write(bytes.subarray(held));
  }

  if (expected.ending.type === 'fail') {
    await send(BARRIER);
    await link.until(() => over() || reply.answered(BARRIER.payload));
  } else if (expected.ending.type === 'open') {
    // A close frame excuses the target from whatever it still owes, so it has to wait.
    const echoes = target.echo ? messagesOf(expected).length : 0;
    const lastPing = lastPingOf(expected);
    await link.until(() => over() || (messagesOf(reply).length >= echoes && (!lastPing || reply.answered(lastPing))));
  }

  const kitClosed = expected.ending.type === 'close' || !over();
  if (expected.ending.type !== 'close') await send(close(1000));
  await link.until(over);

  // RFC 6455 §7.1.1: the server hangs up first.
  if (role === 'server') link.end();
  if (reply.ending.type === 'close') await link.until(() => link.ended);
  const outcome = { target, script, expected, reply, kitClosed, failedFast, hungUp: link.ended };
  // Whatever its code, a close that comes in place of an echo is a refusal.
  const refused =
    reply.ending.type === 'close' ? reply.ending.code === 1002 || (target.echo && !kitClosed) : link.ended;
  return isPadded && refused ? { ...outcome, expected: strict, kitClosed: false } : outcome;
}
