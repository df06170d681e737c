// Holds what a target did against what the model expects, and allows all that the RFCs allow.

import { type Finding, must, rfc6455, should, type Verdict } from '../finding';
import type { Ending, ModelEvent } from '../model/model';
import { Opcode } from '../model/parse';
import { RULES } from '../model/violations';
import { preview } from '../report/describe';
import { BARRIER, type Exchange, lastPingOf, messagesOf } from './exchange';

type Failure = Extract<Ending, { type: 'fail' }>;

/** The close codes that accuse the kit of breaking the protocol. */
const ACCUSATIONS: (number | undefined)[] = [1002, 1007];

export function judge(exchange: Exchange): Verdict {
  const { expected, reply } = exchange;
  if (reply.ending.type === 'fail') {
    const { what, section } = RULES[reply.ending.violation];
    return { findings: [must(section, `sent ${what}`)] };
  }
  const findings = [...judgeEchoes(exchange), ...judgeManners(exchange)];
  const skipped = excuse(exchange);
  if (skipped) return { findings, skipped };
  const ending = expected.ending.type === 'fail' ? judgeFailure(exchange, expected.ending) : judgeValid(exchange);
  return { findings: [...ending, ...findings] };
}

/** An endpoint may have limits (RFC 6455 §10.4), and an application may close over a message it does not like. */
function excuse({ target, script, expected, reply, kitClosed }: Exchange): string | undefined {
  if (reply.ending.type !== 'close') return undefined;
  const { code } = reply.ending;
  const { ending } = expected;
  if (ending.type === 'fail' && code !== undefined && ending.codes.includes(code)) return undefined;
  if (ending.type === 'close' ? code === ending.code : kitClosed) return undefined;

  const messages = messagesOf(expected);
  const data = script.frames.filter(({ opcode }) => opcode < Opcode.close);
  const size = data.reduce((sum, { payload }) => sum + payload.length, 0);
  const large = size > 125 || data.length > 16 || messages.some((message) => message.data.length > 125);
  if (large && script.maxPayload === undefined && (code === 1008 || code === 1009)) {
    return `the target applied a limit of its own (${code})`;
  }
  if (!target.echo && !kitClosed && messages.length > 0 && !ACCUSATIONS.includes(code)) {
    return `the application closed the connection (${code ?? 'no code'})`;
  }
  return undefined;
}

const show = ({ type, data }: ModelEvent): string => `${type} ${preview(data, type === 'text')}`;

/** Echoes may be fragmented or compressed in any way, and may stop once the connection is closing. */
function judgeEchoes({ target, expected, reply }: Exchange): Finding[] {
  if (!target.echo) return [];
  const sent = messagesOf(expected);
  for (const [index, echo] of messagesOf(reply).entries()) {
    const original = sent[index];
    if (!original) {
      const { ending } = expected;
      if (ending.type === 'open') return [must(rfc6455('6.2'), `echoed ${show(echo)}, which was never sent`)];
      if (ending.type === 'close') return [should(rfc6455('1.4'), `echoed ${show(echo)}, sent after a close frame`)];
      const { level, section, what } = RULES[ending.violation];
      return [{ level, section, message: `echoed ${show(echo)} in spite of ${what}` }];
    }
    if (echo.type !== original.type || !echo.data.equals(original.data)) {
      const at = original.data.findIndex((byte, i) => byte !== echo.data[i]);
      const where = at < 0 ? '' : `, which differs at byte ${at}`;
      return [must(rfc6455('6.2'), `echoed ${show(original)} as ${show(echo)}${where}`)];
    }
  }
  return [];
}

/** The rules that hold however the conversation went. */
function judgeManners({ target, reply, hungUp }: Exchange): Finding[] {
  const findings: Finding[] = [];
  if (reply.dataAfterClose) findings.push(must(rfc6455('5.5.1'), 'sent data after its close frame'));
  if (reply.ending.type === 'close' && !hungUp) {
    const breach = target.role === 'server' ? must : should;
    findings.push(breach(rfc6455('5.5.1'), 'left the connection open after the close frames'));
  }
  if (reply.maskKeys.length >= 3 && new Set(reply.maskKeys).size === 1) {
    findings.push(must(rfc6455('5.3'), 'masked every frame with the same key'));
  }
  return findings;
}

function judgeValid({ target, expected, reply, kitClosed, hungUp }: Exchange): Finding[] {
  if (reply.ending.type !== 'close') {
    if (!kitClosed) return [must(rfc6455('6.2'), 'dropped the connection although every frame was valid')];
    return [must(rfc6455('5.5.1'), hungUp ? 'hung up without answering a close frame' : 'ignored a close frame')];
  }
  const { code } = reply.ending;
  const sentCode = expected.ending.type === 'close' ? expected.ending.code : 1000;
  if (!kitClosed || (ACCUSATIONS.includes(code) && code !== sentCode)) {
    // These were registered after the RFC, so an endpoint may not know them.
    const breach = sentCode !== undefined && sentCode >= 1012 && sentCode <= 1014 ? should : must;
    return [breach(rfc6455('6.2'), `closed with ${code ?? 'no code'} although every frame was valid`)];
  }
  if (expected.ending.type === 'close') return [];

  const findings: Finding[] = [];
  // RFC 6455 §5.5.3: only the latest ping has to be answered, and a pong needs no ping.
  const lastPing = lastPingOf(expected);
  if (lastPing && !reply.answered(lastPing)) {
    findings.push(must(rfc6455('5.5.2'), `sent no pong with the payload of the last ping, ${preview(lastPing)}`));
  }
  const [sent, echoed] = [messagesOf(expected).length, messagesOf(reply).length];
  if (target.echo && echoed < sent) findings.push(must(rfc6455('6.2'), `echoed ${echoed} of ${sent} messages`));
  return findings;
}

function judgeFailure({ script, reply, kitClosed, failedFast }: Exchange, failure: Failure): Finding[] {
  const { level, section, what } = RULES[failure.violation];
  const accepted: Finding = { level, section, message: `did not fail the connection on ${what}` };
  const late = should(section, `did not fail on ${what} until more had arrived`);
  if (reply.ending.type !== 'close') {
    if (kitClosed) return [accepted];
    const abrupt = should(rfc6455('7.1.7'), `hung up on ${what} without a close frame`);
    return failedFast ? [abrupt] : [late, abrupt];
  }

  const { code } = reply.ending;
  if (code === undefined || !failure.codes.includes(code)) {
    const { opcode, payload } = script.frames[failure.frame] ?? BARRIER;
    const tookItForAClose =
      opcode === Opcode.close && (code === 1000 || (payload.length >= 2 && code === payload.readUInt16BE(0)));
    if (kitClosed || tookItForAClose) return [accepted];
    return [should(rfc6455('7.4.1'), `closed with ${code ?? 'no code'} on ${what}, not ${failure.codes.join(' or ')}`)];
  }
  // Inflating may go on beside the reading of control frames, so a pong proves only that the failure came late.
  return failedFast && !reply.answered(BARRIER.payload) ? [] : [late];
}
