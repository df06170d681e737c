// Holds one conversation on a connection of its own, from the handshake to the verdict.
import { advice, type Finding, must, rfc6455, rfc7692 } from '../finding';
import { FuzzError } from '../fuzz-error';
import { EXTENSIONS, type Handshake, type HandshakeOptions, shakeHands } from '../handshake/handshake';
import { list } from '../handshake/http-head';
import { DEFLATE, extensionName } from '../handshake/negotiation';
import { type Compress, close, compressor, encodeFrames, type RawFrame } from '../raw-frame';
import type { Link } from '../target/link';
import type { Target } from '../target/target';
import { type Exchange, exchange, otherRole, type Script } from './exchange';
import { judgeApplication, judgeConduct, judgeEnding, judgeOwnFrames } from './judge';
import { type Refusal, refusalIn } from './refusal';
import { messagesOf } from './reply';
import type { Verdict } from './verdict';

export interface Scenario extends HandshakeOptions, Omit<Script, 'frames'> {
  frames: Script['frames'] | ((compress: Compress) => Script['frames']);
  /** A server is entitled to turn this handshake down. */
  mayBeRefused?: boolean;
  /** If compression is not agreed, send the messages uncompressed instead of skipping them. */
  isCompressionOptional?: boolean;
  /** The frames carry the user's samples, or mutations of them. */
  hasOwnMessages?: boolean;
}

/** How long an application gets to refuse the same messages again, in milliseconds. */
const CONTROL_WAIT = 500;
/** How long a target gets to hang up on a connection that only tested whether it is there, in milliseconds. */
const GOODBYE_WAIT = 50;

/** This status says nothing about the request, and shows that the server is alive. */
const RATE_LIMITED = 429;

export async function withLink<T>(target: Target, use: (link: Link) => Promise<T>): Promise<T> {
  const link = await target.connect();
  try {
    return await use(link);
  } finally {
    link.destroy();
  }
}

export const withTrace = (target: Target, play: (link: Link) => Promise<Verdict>): Promise<Verdict> =>
  withLink(target, async (link) => ({ ...(await play(link)), trace: link.trace.lines() }));

export const isUnreachable = (error: unknown): error is FuzzError =>
  error instanceof FuzzError && error.code === 'ERR_FUZZ_UNREACHABLE';

function unreachable({ label }: Target, { error }: Link, refusal: string): FuzzError {
  return new FuzzError('ERR_FUZZ_UNREACHABLE', `No WebSocket handshake with ${label}: got ${refusal}`, {
    cause: error,
  });
}

/** Opens the first connection. If that fails or the prelude is refused, the run is set up wrongly. */
export function reach(target: Target, deflate?: string): Promise<Handshake> {
  return withLink(target, async (link) => {
    const handshake = await shakeHands(link, target, { deflate });
    if (handshake.refusal) throw unreachable(target, link, handshake.refusal);
    const { endedInPrelude, reply } = await exchange(link, target, { frames: [] }, handshake.agreement);
    if (endedInPrelude && reply.ending.type === 'close' && reply.ending.code !== 1011) {
      const how = `${reply.ending.code ?? 'no code'} ${reply.ending.reason}`.trim();
      throw new FuzzError('ERR_FUZZ_INVALID_OPTION', `The prelude was refused: ${target.label} closed with ${how}`);
    }
    return handshake;
  });
}

/** Rejects with ERR_FUZZ_UNREACHABLE unless the target still completes a handshake. */
export function assertAlive(target: Target): Promise<void> {
  return withLink(target, async (link) => {
    const { refusal, status } = await shakeHands(link, target);
    if (status === RATE_LIMITED) return;
    if (refusal) throw unreachable(target, link, refusal);
    await link.write(encodeFrames([close(1000)], otherRole(target.role)));
    if (target.role === 'client') link.end();
    await link.until(() => link.ended, GOODBYE_WAIT);
  });
}

export async function converse(target: Target, scenario: Scenario): Promise<Verdict> {
  let played: Exchange | undefined;
  let mayHaveMissedClose = false;
  const verdict = await withTrace(target, async (link) => {
    const handshake = await shakeHands(link, target, scenario);
    const { findings, refusal, agreement } = handshake;
    if (refusal) return judgeRefusedHandshake(handshake, scenario);
    if (findings.length > 0) return { findings };
    if (scenario.deflate && !agreement && !scenario.isCompressionOptional) {
      await exchange(link, target, { frames: [] });
      return { findings, skipped: 'compression was not agreed' };
    }
    const compress: Compress = agreement ? compressor(agreement[otherRole(target.role)]) : (message) => message;
    const frames = typeof scenario.frames === 'function' ? scenario.frames(compress) : scenario.frames;
    played = await exchange(link, target, { ...scenario, frames }, agreement);
    const failedCall = (link.error as NodeJS.ErrnoException | undefined)?.syscall;
    mayHaveMissedClose = failedCall === 'write' && played.reply.ending.type === 'open';
    return { findings, sent: describeSent(played, frames, agreement !== undefined), lateReaction: played.lateReaction };
  });
  if (!played) return verdict;
  // When a write fails, Node closes the socket without reading it, and a close frame that had arrived is lost.
  if (mayHaveMissedClose && scenario.chunks?.length) {
    const again = await converse(target, { ...scenario, chunks: [] }).catch(() => undefined);
    if (again?.refusedWith !== undefined || again?.skipped) return again;
  }
  return { ...verdict, ...(await judge(played, scenario.hasOwnMessages ?? false)) };
}

function describeSent(
  { target, script, expected }: Exchange,
  frames: RawFrame[],
  compression: boolean,
): Verdict['sent'] {
  const violation = expected.ending.type === 'fail' ? expected.ending.violation : undefined;
  const isOrdinary = expected.ending.type === 'open' && messagesOf(expected).length > target.prelude.length;
  return { frames, chunks: script.chunks ?? [], compression, violation, isOrdinary };
}

async function judge(played: Exchange, hasOwnMessages: boolean): Promise<Verdict> {
  const invalid = judgeOwnFrames(played);
  if (invalid) return { findings: [invalid] };
  const conduct = judgeConduct(played);
  const { target, expected, reply, endedInPrelude } = played;
  if (endedInPrelude && reply.ending.type === 'close' && reply.ending.code !== 1011) {
    return { findings: conduct, skipped: `the prelude was refused (${reply.ending.code ?? 'no code'})` };
  }
  const refusal = refusalIn(played, hasOwnMessages);
  if (!refusal || !(await isConfirmed(target, refusal))) {
    const isApplications = hasOwnMessages && expected.ending.type !== 'fail';
    return { findings: [...(isApplications ? judgeApplication(played) : judgeEnding(played)), ...conduct] };
  }
  const { code, by } = refusal;
  if (hasOwnMessages) return { findings: conduct, refusedWith: code };
  if (by === 'limit') return { findings: conduct, skipped: `the target applied a limit of its own (${code})` };
  const skipped = `the application closed the connection (${code === 1005 ? 'no code' : code})`;
  return { findings: conduct, skipped, refusedWith: code };
}

/** Sends the same messages in the plainest way. If the target closes with the same code, framing was not the cause. */
async function isConfirmed(target: Target, { code, control }: Refusal): Promise<boolean> {
  if (!control) return true;
  return withLink(target, async (link) => {
    if ((await shakeHands(link, target)).refusal) return false;
    const linger = { ms: Math.min(CONTROL_WAIT, target.timeout) };
    const { ending } = (await exchange(link, target, { frames: control, linger })).reply;
    return ending.type === 'close' && ending.code === code;
  }).catch(() => false);
}

function judgeRefusedHandshake({ refusal, status }: Handshake, scenario: Scenario): Verdict {
  if (scenario.mayBeRefused || status === RATE_LIMITED)
    return { findings: [], skipped: `the handshake was refused with ${refusal}` };
  return { findings: [refusalFinding(`${refusal}`, status, scenario)], neverOpened: true };
}

function refusalFinding(refusal: string, status: number | undefined, { deflate, edit }: Scenario): Finding {
  const edited = edit?.({ line: '', headers: [] });
  const offers = deflate ? [deflate] : edited ? list(edited, EXTENSIONS) : [];
  if (status === undefined || offers.length === 0) {
    return must('refused-handshake', rfc6455('4.2.1'), `met a valid handshake with ${refusal}`);
  }
  const message = `answered the valid offer "${offers.join(', ')}" with ${refusal}. To decline, leave the extension out`;
  return offers.map(extensionName).includes(DEFLATE)
    ? must('refused-compression-offer', rfc7692('7'), message)
    : advice('refused-extension-offer', rfc6455('9.1'), message);
}
