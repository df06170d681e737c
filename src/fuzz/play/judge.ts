// Compares what a target did with what the model expects, and allows all that the RFCs allow.
import { advice, type Finding, fault, must, rfc6455, should, withinTimeout } from '../finding';
import type { Ending, ModelEvent } from '../model/model';
import { Opcode } from '../model/parse';
import { closeCodeViolation, isForbiddenCloseCode, RULES, UNASSIGNED_CLOSE_CODE } from '../model/violations';
import { closeCodeOf } from '../raw-frame';
import { preview } from '../report/describe';
import { LATER_CLOSE_CODES } from '../samples';
import { BARRIER, type Exchange } from './exchange';
import { lastPingOf, messagesOf } from './reply';

type Failure = Extract<Ending, { type: 'fail' }>;

/** The close codes with which a target says that the kit broke the protocol. */
export const blamesFrames = (code: number | undefined): boolean => code === 1002 || code === 1007;

/** A target that sends an invalid frame cannot be judged any further. */
export function judgeOwnFrames({ reply }: Exchange): Finding | undefined {
  if (reply.ending.type !== 'fail') return undefined;
  const { violation } = reply.ending;
  return must(`sent-${violation}`, RULES[violation].section, `sent ${RULES[violation].what}`);
}

/** What holds however the conversation ended. */
export const judgeConduct = (exchange: Exchange): Finding[] => [...judgeEchoes(exchange), ...judgeManners(exchange)];

export function judgeEnding(exchange: Exchange): Finding[] {
  const { ending } = exchange.expected;
  return ending.type === 'fail' ? judgeFailure(exchange, ending) : judgeValid(exchange);
}

/** Judges valid frames that carried the user's own messages. What goes wrong with those is the application's fault. */
export function judgeApplication(exchange: Exchange): Finding[] {
  const { target, script, expected, reply, kitClosed, hungUp } = exchange;
  const lastPing = lastPingOf(expected);
  if (reply.ending.type === 'close' && reply.ending.code === 1011 && sentCloseCode(exchange) !== 1011) {
    const reason = reply.ending.reason && ` and the reason "${reply.ending.reason}"`;
    return [fault('closed-1011', `closed with 1011 (internal error)${reason}`)];
  }
  if (reply.ending.type !== 'close' && hungUp) {
    return [fault('dropped', 'dropped the connection although every frame was valid')];
  }
  if (kitClosed && expected.ending.type === 'open' && lastPing && !reply.answered(lastPing)) {
    return [fault('stopped-answering', `stopped answering pings: no pong came${withinTimeout(target.timeout)}`)];
  }
  if (reply.ending.type === 'close') return judgeValid(exchange);
  const message = `stopped answering: no close frame came${withinTimeout(target.timeout)}`;
  return script.hangUp ? [] : [fault('stopped-answering', message)];
}

const sentCloseCode = ({ expected: { ending } }: Exchange): number | undefined =>
  ending.type === 'close' ? ending.code : 1000;

const show = ({ type, data }: ModelEvent): string => `${type} ${preview(data, type === 'text')}`;

const closeCodeAt = ({ script }: Exchange, { frame }: Failure): number | undefined =>
  closeCodeOf(script.frames[frame] ?? BARRIER);

function ruleOf(exchange: Exchange, failure: Failure) {
  const isUnassigned =
    failure.violation === 'reserved-close-code' && !isForbiddenCloseCode(closeCodeAt(exchange, failure));
  const { what, refusal } = isUnassigned ? UNASSIGNED_CLOSE_CODE : RULES[failure.violation];
  return { ...refusal, what, id: `accepted-${isUnassigned ? 'unassigned-close-code' : failure.violation}` };
}

/** Echoes may be fragmented or compressed in any way, and may stop once the connection is closing. */
function judgeEchoes(exchange: Exchange): Finding[] {
  const { target, expected, reply } = exchange;
  if (!target.echo) return [];
  const sent = messagesOf(expected);
  for (const [index, echo] of messagesOf(reply).entries()) {
    const original = sent[index];
    if (!original) {
      const { ending } = expected;
      if (ending.type === 'fail') {
        const { what, ...rule } = ruleOf(exchange, ending);
        return [{ ...rule, message: `echoed ${show(echo)} in spite of ${what}` }];
      }
      return ending.type === 'open'
        ? [must('extra-echo', rfc6455('6.2'), `echoed ${show(echo)}, which was never sent`)]
        : [advice('echo-after-close', rfc6455('1.4'), `echoed ${show(echo)}, sent after a close frame`)];
    }
    if (echo.type !== original.type || !echo.data.equals(original.data)) {
      const at = original.data.findIndex((byte, i) => byte !== echo.data[i]);
      const where = at < 0 ? '' : `, which differs at byte ${at}`;
      const what = index < target.prelude.length ? 'the prelude wrongly' : `${show(original)} as ${show(echo)}`;
      return [must('wrong-echo', rfc6455('6.2'), `echoed ${what}${where}`)];
    }
  }
  return [];
}

function judgeManners(exchange: Exchange): Finding[] {
  const { target, reply, hungUp } = exchange;
  const findings = judgeCloseCode(exchange);
  const closing = rfc6455('5.5.1');
  if (reply.dataAfterClose) findings.push(must('data-after-close', closing, 'sent data after its close frame'));
  if (reply.ending.type === 'close' && !hungUp) {
    const message = `left the connection open after the close frames: it did not hang up${withinTimeout(target.timeout)}`;
    findings.push(must('left-open', closing, message));
  }
  if (reply.maskKeys.length >= 3 && new Set(reply.maskKeys).size === 1) {
    findings.push(must('fixed-mask-key', rfc6455('5.3'), 'masked every frame with the same key'));
  }
  return findings;
}

function judgeCloseCode(exchange: Exchange): Finding[] {
  const { expected, reply } = exchange;
  const code = reply.ending.type === 'close' ? reply.ending.code : undefined;
  if (code === undefined || !closeCodeViolation(code)) return [];
  if (isForbiddenCloseCode(code)) {
    return [must('sent-reserved-close-code', rfc6455('7.4.1'), `sent the close code ${code}, which may not be sent`)];
  }
  // RFC 6455 §5.5.1: an endpoint typically repeats the code that it got. Its mistake was to accept that code.
  if (expected.ending.type === 'fail' && code === closeCodeAt(exchange, expected.ending)) return [];
  return [advice('sent-unassigned-close-code', rfc6455('7.4.2'), `sent the close code ${code}, which has no meaning`)];
}

function judgeValid(exchange: Exchange): Finding[] {
  const { target, expected, reply, kitClosed, hungUp } = exchange;
  const [receiving, inTime] = [rfc6455('6.2'), withinTimeout(target.timeout)];
  if (reply.ending.type !== 'close') {
    if (!kitClosed) return [must('dropped', receiving, 'dropped the connection although every frame was valid')];
    const message = hungUp
      ? 'hung up without answering a close frame'
      : `ignored a close frame: no answer came${inTime}`;
    return [must('unanswered-close', rfc6455('5.5.1'), message)];
  }
  const { code } = reply.ending;
  const sentCode = sentCloseCode(exchange);
  if (!kitClosed || (blamesFrames(code) && code !== sentCode)) {
    const message = `closed with ${code ?? 'no code'} although every frame was valid`;
    return LATER_CLOSE_CODES.includes(sentCode ?? 0)
      ? [advice('refused-later-close-code', rfc6455('7.4.2'), `${message}: IANA has since registered ${sentCode}`)]
      : [must(`refused-valid-frames-${code ?? 1005}`, receiving, message)];
  }
  if (expected.ending.type === 'close') return [];

  const findings: Finding[] = [];
  // RFC 6455 §5.5.3: only the latest ping has to be answered, and a pong needs no ping.
  const lastPing = lastPingOf(expected);
  if (lastPing && !reply.answered(lastPing)) {
    const message = `sent no pong with the payload of the last ping, ${preview(lastPing)},${inTime}`;
    findings.push(must('no-pong', rfc6455('5.5.2'), message));
  }
  const [sent, echoed] = [messagesOf(expected).length, reply.messageCount];
  if (target.echo && echoed < sent) {
    findings.push(must('missing-echo', receiving, `echoed ${echoed} of ${sent} messages${inTime}`));
  }
  return findings;
}

function judgeFailure(exchange: Exchange, failure: Failure): Finding[] {
  const { target, script, reply, kitClosed, failedFast, timedOut } = exchange;
  const { what, ...rule } = ruleOf(exchange, failure);
  const inTime = timedOut ? `,${withinTimeout(target.timeout)}` : '';
  const accepted: Finding = { ...rule, message: `did not fail the connection on ${what}${inTime}` };
  const delay = timedOut ? `${inTime}, but only once more had arrived` : ' until more had arrived';
  const late = advice('failed-late', rule.section, `did not fail on ${what}${delay}`);
  // Where refusing is only advice, so is the manner of it.
  const missed = rule.level === 'advice' ? advice : should;
  const failing = rfc6455('7.1.7');
  if (reply.ending.type !== 'close') {
    if (kitClosed) return [accepted];
    const abrupt = should('no-close-frame', failing, 'hung up on invalid data without a close frame');
    return failedFast ? [abrupt] : [late, abrupt];
  }

  const { code } = reply.ending;
  if (code === undefined || !failure.codes.includes(code)) {
    const isClose = script.frames[failure.frame]?.opcode === Opcode.close;
    const answeredAsValid =
      isClose && (code === 1000 || (code !== undefined && code === closeCodeAt(exchange, failure)));
    if (kitClosed || answeredAsValid) return [accepted];
    const message = `closed with ${code ?? 'no code'} on ${what}, not ${failure.codes.join(' or ')}`;
    return [missed(`unfitting-close-code-${code ?? 1005}`, failing, message)];
  }
  // A target may answer a ping while it is still inflating. If it then fails, it has only failed late.
  return failedFast && !reply.answered(BARRIER.payload) ? [] : [late];
}
