// The two things that the kit does with a connection: hold a conversation, or see a bad handshake refused.

import { must, rfc6455, should, type Verdict } from '../finding';
import { FuzzError } from '../fuzz-error';
import { type Handshake, type HandshakeOptions, shakeHands } from '../handshake/handshake';
import { Opcode, parseFrame } from '../model/parse';
import { type Compress, close, compressor, encodeFrames } from '../raw-frame';
import type { Link } from '../target/link';
import type { Target } from '../target/target';
import { BARRIER, exchange, type Script } from './exchange';
import { judge } from './judge';

export interface Scenario extends HandshakeOptions, Omit<Script, 'frames'> {
  frames: Script['frames'] | ((compress: Compress) => Script['frames']);
  /** A server is within its rights to turn this handshake down. */
  mayBeRefused?: boolean;
}

export async function withLink<T>(target: Target, use: (link: Link) => Promise<T>): Promise<T> {
  const link = await target.connect();
  try {
    return await use(link);
  } finally {
    link.destroy();
  }
}

export const isUnreachable = (error: unknown): error is FuzzError =>
  error instanceof FuzzError && error.code === 'ERR_FUZZ_UNREACHABLE';

/** Opens and closes one connection. If that fails, the target is set up wrongly and there is nothing to judge. */
export function reach(target: Target, deflate?: string): Promise<Handshake> {
  return withLink(target, async (link) => {
    const handshake = await shakeHands(link, target, { deflate });
    if (handshake.refusal) {
      const message = `No WebSocket handshake with ${target.label}: got ${handshake.refusal}`;
      throw new FuzzError('ERR_FUZZ_UNREACHABLE', message);
    }
    await exchange(link, target, { frames: [] }, handshake.agreement);
    return handshake;
  });
}

export function converse(target: Target, scenario: Scenario): Promise<Verdict> {
  return withLink(target, async (link) => {
    const { findings, refusal, agreement } = await shakeHands(link, target, scenario);
    if (refusal && scenario.mayBeRefused) return { findings, skipped: `the handshake was refused with ${refusal}` };
    if (refusal) return { findings: [must(rfc6455('4.2.2'), `met a valid handshake with ${refusal}`)] };
    if (findings.length > 0) return { findings };
    if (scenario.deflate && !agreement) {
      await exchange(link, target, { frames: [] });
      return { findings, skipped: 'compression was not agreed' };
    }
    const compress = compressor(agreement?.[target.role === 'server' ? 'client' : 'server'] ?? {});
    const frames = typeof scenario.frames === 'function' ? scenario.frames(compress) : scenario.frames;
    return judge(await exchange(link, target, { ...scenario, frames }, agreement));
  });
}

/** Sends a server an invalid request, which it must answer with an HTTP error (RFC 6455 §4.2.1). */
export async function sendBadRequest(target: Target, options: HandshakeOptions, section: string): Promise<Handshake> {
  const handshake = await withLink(target, (link) => shakeHands(link, target, options));
  if (!handshake.refusal) return { findings: [must(section, 'accepted the handshake')] };
  if (handshake.head) return handshake;
  return { findings: [should(section, `sent ${handshake.refusal} instead of an HTTP error`)] };
}

/** Sends a client an invalid response, and then frames that only an open connection would answer. */
export function sendBadResponse(target: Target, options: HandshakeOptions, section: string): Promise<Verdict> {
  return withLink(target, async (link) => {
    const { refusal } = await shakeHands(link, target, options);
    if (refusal) return { findings: [must(rfc6455('4.1'), `sent ${refusal}`)] };
    await link.write(encodeFrames([BARRIER, close(1000)], 'server'));
    await link.until(() => parseFrame(link.unread, 0)?.complete === true);
    const frame = parseFrame(link.unread, 0);
    // Failing the connection may involve a close frame, but not one that says all is well.
    const failed = !frame || (frame.opcode === Opcode.close && !frame.payload.equals(close(1000).payload));
    return { findings: failed ? [] : [must(section, 'accepted the handshake')] };
  });
}
