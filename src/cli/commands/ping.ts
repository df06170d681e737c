import { setTimeout as sleep } from 'node:timers/promises';
import { kEndpoint } from '../../conn/endpoint';
import { type ConnectionClosedError, TimeoutError } from '../../conn/errors';
import { discardMessages } from '../../probe/measure';
import type { Measurement } from '../../probe/measurement';
import type { Probe } from '../../probe/probe';
import { toMicrosecond } from '../../probe/timings';
import { abortable, onAbort } from '../../support/abort';
import { type Command, type Context, OUTPUT_FLAGS, type Presentation, presentation } from '../command';
import { ExitCode, Failure } from '../failure';
import { DIAL_FLAGS } from '../input/dial-flags';
import { event } from '../output/json';
import { bold, dim, styled } from '../output/output';
import { counted, elapsed, figure, hostAndPort, milliseconds } from '../output/units';
import { closedFailure, closeSession, eraseInterrupt, openSession } from '../session';

const SHOWN_STATISTICS = ['min', 'mean', 'p50', 'p90', 'p99', 'max'] as const;

export const ping: Command = {
  takesUrl: true,
  summary: 'Ping over one connection, like ping(8)',
  description:
    'Sends a WebSocket ping at each interval and prints a line for each pong, then loss and statistics. ' +
    'A ping is lost if its pong does not come within --timeout. With -q it prints only the statistics.',
  flags: {
    Pings: {
      count: { short: 'c', value: 'N', help: 'Stop after N pings (default 0: never)' },
      interval: { short: 'i', value: 'TIME', help: 'The time between pings (default 1s)' },
    },
    Connection: DIAL_FLAGS,
    Output: OUTPUT_FLAGS,
  },
  examples: ['framewire ping example.com/socket', 'framewire ping ws://localhost:8080 -c 20 -i 100ms --timeout 2s'],
  run,
};

async function run(context: Context): Promise<ExitCode> {
  const { args, out } = context;
  const shown = presentation(args);
  const count = args.integer('count', 0) || Infinity;
  const interval = args.duration('interval', 1) ?? 1000;
  const session = await openSession(context, shown, { heartbeat: false });

  const startedAt = performance.now();
  const { sent, cutShortBy } = await pingRepeatedly(session, context, shown, { count, interval });
  const duration = performance.now() - startedAt;
  const measurement = await closeSession(session);
  if (out.error) return ExitCode.Ok;
  eraseInterrupt(context);
  printStatistics({ sent, duration, measurement }, context, shown);
  if (cutShortBy) throw closedFailure(cutShortBy);
  if (sent > 0 && !measurement.roundTrips) throw new Failure('ERR_PING_TIMEOUT', 'No ping was answered');
  return sent > 0 ? ExitCode.Ok : ExitCode.Interrupted;
}

/** Pings go out on time whether or not earlier ones were answered, as with ping(8). */
async function pingRepeatedly(
  session: Probe,
  context: Context,
  shown: Presentation,
  { count, interval }: { count: number; interval: number },
): Promise<{ sent: number; cutShortBy?: ConnectionClosedError }> {
  const { connection } = session;
  const { url, remoteAddress } = session.measurement();
  const peer = remoteAddress ? hostAndPort(remoteAddress) : url;
  const stop = new AbortController();
  const over = stop.signal;
  void discardMessages(connection).then(() => stop.abort());
  onAbort(context.signal, () => stop.abort());
  const waiting = new Set<Promise<void>>();
  /** The send times of the pings that were still unanswered when the connection ended. */
  const overtaken: number[] = [];
  let sent = 0;

  const pingOnce = async (sequence: number): Promise<void> => {
    const sentAt = performance.now();
    let time: number | undefined;
    try {
      time = (await session.roundTrip()).time;
    } catch (error) {
      if (!((error as Error).cause instanceof TimeoutError)) {
        overtaken.push(sentAt);
        return;
      }
    }
    if (shown.verbosity >= 0) printPong({ sequence, time, peer }, context, shown);
  };

  try {
    for (let due = performance.now(); sent < count; due = Math.max(due + interval, performance.now())) {
      await sleep(Math.max(due - performance.now(), 0), undefined, { signal: over });
      await abortable(context.out.room(), over);
      const pending: Promise<void> = pingOnce(++sent).then(() => void waiting.delete(pending));
      waiting.add(pending);
    }
    await abortable(Promise.all(waiting), context.signal);
  } catch (error) {
    if (!over.aborted) throw error;
  }
  const stoppedAt = performance.now();
  await closeSession(session);
  await Promise.all(waiting);
  if (context.signal.aborted) {
    // A ping that was sent just before Ctrl-C had no time to be answered, so it does not count as lost.
    return { sent: sent - overtaken.filter((sentAt) => stoppedAt - sentAt < interval).length };
  }
  const isComplete = sent === count && overtaken.length === 0;
  return isComplete ? { sent } : { sent, cutShortBy: connection[kEndpoint].closedError() };
}

function printPong(
  { sequence, time, peer }: { sequence: number; time: number | undefined; peer: string },
  { out }: Context,
  { format }: Presentation,
): void {
  if (format === 'json') out.json(event(time === undefined ? 'timeout' : 'pong', { sequence, roundTrip: time }));
  else if (format === 'raw') out.line(String(time ?? 'timeout'));
  else if (time === undefined) out.line(styled('yellow', `no pong from ${peer}: seq=${sequence}`));
  else out.line(`pong from ${peer}: seq=${sequence} time=`, bold(milliseconds(time)));
}

function printStatistics(
  { sent, duration, measurement }: { sent: number; duration: number; measurement: Measurement },
  { out, err }: Context,
  { format }: Presentation,
): void {
  const { url, roundTrips, timings, close } = measurement;
  const received = roundTrips?.count ?? 0;
  const loss = sent === 0 ? 0 : (sent - received) / sent;
  if (format === 'json') {
    const fields = { sent, received, loss, duration: toMicrosecond(duration), roundTrips, timings, close };
    out.json(event('statistics', fields));
    return;
  }
  const to = format === 'raw' ? err : out;
  const percent = styled(loss === 0 ? 'green' : 'red', `${Number((100 * loss).toFixed(1))}% loss`);
  to.lines([
    [],
    [dim(`--- ${url} ping statistics ---`)],
    [`${counted(sent, 'ping')} sent, ${received} answered, `, percent, `, time ${elapsed(duration)}`],
  ]);
  if (!roundTrips) return;
  const figures = SHOWN_STATISTICS.map((name) => figure(roundTrips[name]));
  to.line(`rtt ${SHOWN_STATISTICS.join('/')} = ${figures.join('/')} ms`);
}
