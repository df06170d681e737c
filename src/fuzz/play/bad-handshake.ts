// Sends an invalid handshake, and judges how the target turns it down.
import { advice, type Finding, must, rfc6455, tolerated } from '../finding';
import { type Handshake, type HandshakeOptions, shakeHands, VERSION } from '../handshake/handshake';
import { hasToken } from '../handshake/http-head';
import { type Edit, set } from '../handshake/invalid';
import { Opcode, parseFrame } from '../model/parse';
import { close, encodeFrames } from '../raw-frame';
import { describeFrame } from '../report/describe';
import type { Target } from '../target/target';
import { BARRIER } from './exchange';
import { withTrace } from './scenario';
import type { Verdict } from './verdict';

/** ws accepts these, and proxies in the wild send them: nginx speaks HTTP/1.0 upstream unless it is told otherwise. */
const RELIED_ON = ['HTTP/1.0', 'no Host', 'no Connection'];
/** To an HTTP server these may be ordinary requests, which never reach its WebSocket code. */
const ORDINARY = [...RELIED_ON, 'no Upgrade', 'an upgrade to another protocol', 'the method POST'];
const NO_UPGRADE = ['no Upgrade', 'no Connection'];

function sendRequest(target: Target, options: HandshakeOptions, judge: (outcome: Handshake) => Finding[]) {
  return withTrace(target, async (link) => ({ findings: judge(await shakeHands(link, target, options)) }));
}

/** RFC 6455 §4.2.1: the server MUST stop, and return an HTTP response with an error code. */
function judgeAnswer({ refusal, status }: Handshake, name: string, section: string): Finding[] {
  if (!refusal && RELIED_ON.includes(name)) {
    const message =
      'accepted the handshake. That breaks a MUST, but deployments rely on it and ws does the same, so it is only a warning';
    return [tolerated('accepted-lax-request', section, message)];
  }
  if (!refusal) return [must('accepted-invalid-request', section, 'accepted the handshake')];
  if (status !== undefined && (status >= 400 || ORDINARY.includes(name))) return [];
  const message = `sent ${refusal} instead of an HTTP error`;
  return NO_UPGRADE.includes(name)
    ? [advice('unanswered-plain-request', section, `${message}. Give the HTTP server a handler for ordinary requests`)]
    : [must('no-http-error', section, message)];
}

export function sendBadRequest(target: Target, name: string, edit: Edit): Promise<Verdict> {
  return sendRequest(target, { edit }, (outcome) => judgeAnswer(outcome, name, rfc6455('4.2.1')));
}

export function sendUnknownVersion(target: Target): Promise<Verdict> {
  return sendRequest(target, { edit: set(VERSION, '99') }, (outcome) => {
    const findings = judgeAnswer(outcome, 'version 99', rfc6455('4.2.2'));
    if (findings.length > 0 || (outcome.head && hasToken(outcome.head, VERSION, '13'))) return findings;
    return [must('versions-not-named', rfc6455('4.4'), `refused without naming 13 in ${VERSION}`)];
  });
}

/** The server may decline the offer or refuse the request. Accepting the offer is a finding of the handshake. */
export function sendBadOffer(target: Target, deflate: string): Promise<Verdict> {
  return sendRequest(target, { deflate }, ({ findings }) => findings);
}

/** Sends a client an invalid response, and then frames that only an open connection would answer. */
export function sendBadResponse(target: Target, edit: Edit, section: string): Promise<Verdict> {
  return withTrace(target, async (link) => {
    const { refusal } = await shakeHands(link, target, { edit });
    if (refusal) return { findings: [must('sent-no-request', rfc6455('4.1'), `sent ${refusal}`)], neverOpened: true };
    const probes = [BARRIER, close(1000)];
    link.trace.add('sent', ...probes.map(describeFrame));
    await link.write(encodeFrames(probes, 'server'));
    await link.until(() => parseFrame(link.unread, 0)?.complete === true);
    const frame = parseFrame(link.unread, 0);
    if (frame) link.trace.add('received', describeFrame({ opcode: frame.opcode, payload: frame.payload }));
    // A client that fails the connection may send a close frame, but not one with the code for a normal close.
    const failed = !frame || (frame.opcode === Opcode.close && !frame.payload.equals(close(1000).payload));
    return { findings: failed ? [] : [must('accepted-invalid-response', section, 'accepted the handshake')] };
  });
}
