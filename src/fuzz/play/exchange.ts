// Sends a conversation over an open connection and records what comes back.
import type { Agreement } from '../handshake/negotiation';
import { type Expectation, model, type Role } from '../model/model';
import { Opcode } from '../model/parse';
import { close, encodeFrames, ping, type RawFrame } from '../raw-frame';
import { counted, describeFrame } from '../report/describe';
import { type Link, MAX_RECEIVED } from '../target/link';
import type { Target } from '../target/target';
import { lastPingOf, messagesOf, Reply } from './reply';
import type { LateReaction } from './verdict';

/** A pong shows that the target has read a message, but its application may need longer to react to it. */
export interface Linger {
  ms: number;
  /** Stop waiting once there are as many replies as messages. */
  untilAnswered?: boolean;
}

export interface Script {
  frames: RawFrame[];
  /** The sizes of the writes, repeated as needed. Default: one write. */
  chunks?: number[];
  /** Hold back this many bytes at the end, and see whether the target fails without them. */
  holdBack?: number;
  /** The target's size limit, where it is known. */
  maxPayload?: number;
  /** Follow the frames with a ping, and wait this long after its pong. */
  linger?: Linger;
  /** End by dropping the connection, as a peer that loses its network does. */
  hangUp?: boolean;
}

export interface Exchange {
  target: Target;
  /** Its frames include the prelude and the ping that `linger` adds. */
  script: Script;
  expected: Expectation;
  reply: Reply;
  /** The kit had to close, since the target had not. */
  kitClosed: boolean;
  /** The target failed the connection before the bytes that were held back arrived. */
  failedFast: boolean;
  /** The kit's wait for a reaction to its frames ran out. */
  timedOut: boolean;
  hungUp: boolean;
  endedInPrelude: boolean;
  lateReaction?: LateReaction;
}

/** Is sent after a violation. If the target answers it, it has read past the violation, and the kit need not wait. */
export const BARRIER = ping('are you still there?');
const PRELUDE_PING = ping('prelude');
const LAST_PING = ping('done');
/** How long an application gets to answer the prelude, in milliseconds. */
const PRELUDE_WAIT = 500;

export const otherRole = (role: Role): Role => (role === 'server' ? 'client' : 'server');

/** The kit's end of an open connection. */
class Peer {
  readonly reply: Reply;
  readonly role: Role;

  constructor(
    readonly link: Link,
    readonly target: Target,
    agreement: Agreement | undefined,
  ) {
    this.role = otherRole(target.role);
    this.reply = new Reply({ role: this.role, compression: agreement?.[target.role], maxPayload: MAX_RECEIVED });
    this.reply.isPrivate = target.prelude.length > 0;
    link.onData = () => this.reply.read(link);
    this.reply.read(link);
  }

  get isOver(): boolean {
    return this.link.ended || this.reply.ending.type !== 'open';
  }

  /** Waits until the condition holds or the connection is over. False if time ran out. */
  until(condition: () => boolean, timeout?: number): Promise<boolean> {
    return this.link.until(() => this.isOver || condition(), timeout);
  }

  trace(frames: RawFrame[]): void {
    for (const frame of frames) this.link.trace.add('sent', () => describeFrame(frame));
  }

  async send(frame: RawFrame): Promise<void> {
    if (this.link.ended) return;
    this.trace([frame]);
    await this.link.write(encodeFrames([frame], this.role));
  }

  /** Sends the prelude, and gives the application time to act on it. Returns the frames that it sent. */
  async sendPrelude(): Promise<RawFrame[]> {
    const { link, target, reply } = this;
    if (target.prelude.length === 0) return [];
    const frames = [...target.prelude, PRELUDE_PING];
    link.trace.add('sent', `the prelude of ${counted(target.prelude.length, 'message')}`);
    await link.write(encodeFrames(frames, this.role));
    await this.until(() => reply.answered(PRELUDE_PING.payload));
    // There may be a greeting and a reply to each message. Any more are a feed, which is not worth waiting for.
    const most = target.prelude.length + 1;
    await this.until(() => reply.messageCount >= (target.preludeReplies ?? most), Math.min(PRELUDE_WAIT, link.timeout));
    target.preludeReplies ??= Math.min(reply.messageCount, most);
    reply.isPrivate = false;
    return frames;
  }

  async linger({ ms, untilAnswered }: Linger, replies: number): Promise<LateReaction | undefined> {
    if (ms === 0 || this.isOver) return undefined;
    const [start, before] = [performance.now(), this.reply.messageCount];
    let reaction: LateReaction | undefined;
    await this.link.until(() => {
      const { isOver, reply } = this;
      if (isOver || reply.messageCount > before) reaction ??= { ms: performance.now() - start, isClose: isOver };
      return isOver || (untilAnswered === true && reply.messageCount >= replies);
    }, ms);
    return reaction;
  }
}

export async function exchange(link: Link, target: Target, given: Script, agreement?: Agreement): Promise<Exchange> {
  const peer = new Peer(link, target, agreement);
  const { reply, role } = peer;
  const prelude = await peer.sendPrelude();
  const endedInPrelude = prelude.length > 0 && peer.isOver;
  const unprompted = reply.messageCount;

  const needsPing = given.linger && !given.frames.some(({ opcode }) => opcode === Opcode.close);
  const frames = needsPing ? [...given.frames, LAST_PING] : given.frames;
  const script = { ...given, frames: [...prelude, ...frames] };
  const bytes = encodeFrames(frames, role);
  const everything = prelude.length > 0 ? Buffer.concat([encodeFrames(prelude, role), bytes]) : bytes;
  const rules = { role: target.role, compression: agreement?.[role], maxPayload: script.maxPayload };
  // RFC 6455 §5.2 forbids sending a padded length, and says nothing of receiving one. A target may take it or fail.
  const strict = model(everything, rules);
  const isPadded = strict.ending.type === 'fail' && strict.ending.violation === 'non-minimal-length';
  const expected = isPadded ? model(everything, { ...rules, paddedLengths: true }) : strict;

  peer.trace(frames);
  const held = bytes.length - (script.holdBack ?? 0);
  await link.write(bytes.subarray(0, held), script.chunks);
  let [failedFast, timedOut] = [true, false];
  if (held < bytes.length) {
    const pings = frames.filter(({ opcode }) => opcode === Opcode.ping);
    timedOut = !(await peer.until(() => pings.some(({ payload }) => reply.answered(payload))));
    failedFast = peer.isOver;
    await link.write(bytes.subarray(held));
  }

  let lateReaction: LateReaction | undefined;
  if (expected.ending.type === 'fail') {
    await peer.send(BARRIER);
    if (!(await peer.until(() => reply.answered(BARRIER.payload)))) timedOut = true;
  } else if (expected.ending.type === 'open') {
    // A target that has received a close frame no longer has to reply, so the kit closes only after the replies.
    const messages = messagesOf(expected).length;
    const lastPing = lastPingOf(expected);
    const isEchoed = () => !target.echo || reply.messageCount >= messages;
    timedOut = !(await peer.until(() => isEchoed() && (!lastPing || reply.answered(lastPing))));
    lateReaction = script.linger && (await peer.linger(script.linger, unprompted + messages - target.prelude.length));
  }

  const kitClosed = expected.ending.type === 'close' || !peer.isOver;
  if (script.hangUp && expected.ending.type === 'open' && kitClosed) link.trace.add('sent', 'a sudden hang-up');
  else await closeDown(peer, expected);

  const hungUp = link.ended;
  const outcome = { target, script, expected, reply, kitClosed, failedFast, timedOut, hungUp, endedInPrelude };
  // A target that echoes and closes instead has refused the padded length, whatever code it chose.
  const refused = reply.ending.type === 'close' ? reply.ending.code === 1002 || (target.echo && !kitClosed) : hungUp;
  return isPadded && refused ? { ...outcome, expected: strict, kitClosed: false } : { ...outcome, lateReaction };
}

async function closeDown(peer: Peer, expected: Expectation): Promise<void> {
  const { link, reply } = peer;
  if (expected.ending.type !== 'close') await peer.send(close(1000));
  await peer.until(() => false);
  // RFC 6455 §7.1.1: the server hangs up first.
  if (peer.role === 'server') link.end();
  if (reply.ending.type === 'close') await link.until(() => link.ended);
  if (link.ended) link.trace.add('received', 'the end of the connection');
}
