// Opens and closes the connection of the commands that keep one open: stream, ping and connect.
import { ConnectionClosedError } from '../conn/errors';
import { CloseCode } from '../frame/close-code';
import type { Measurement } from '../probe/measurement';
import { type Probe, type ProbeOptions, probe } from '../probe/probe';
import type { Context, Presentation } from './command';
import { inTermsOfFlags } from './explain';
import { Failure } from './failure';
import { dialOptions } from './input/dial-flags';
import { targetUrl } from './input/url';
import { event, measurementFields } from './output/json';
import { dim } from './output/output';
import { describeClose, report } from './output/report';
import { hostAndPort, milliseconds } from './output/units';
import { warmUp } from './warm-up';

/** Whoever has pressed Ctrl-C should not have to wait long for a server that is gone. */
const CLOSE_TIMEOUT = 3000;
const NORMAL_CODES: readonly number[] = [CloseCode.Normal, CloseCode.GoingAway, CloseCode.NoStatus];

export async function openSession(context: Context, shown: Presentation, extra: ProbeOptions = {}): Promise<Probe> {
  const { args, out, err, signal } = context;
  const url = targetUrl(args.positionals[0]);
  const options = await dialOptions(args, url);
  const closeTimeout = Math.min(options.timeout || Infinity, CLOSE_TIMEOUT);
  await warmUp();
  // Only the user's own messages can fill the send queue, and a file of any size must not close the connection.
  const session = await probe(url, { ...options, closeTimeout, maxBufferedAmount: 0, signal, ...extra });
  const measurement = session.measurement();
  const { remoteAddress, timings } = measurement;
  if (shown.verbosity < 0) return session;
  if (shown.format === 'json') out.json(event('open', measurementFields(measurement)));
  else if (shown.verbosity > 0) err.lines([...report(measurement, { ...shown, width: err.width }), []]);
  else {
    const address = remoteAddress && hostAndPort(remoteAddress);
    const at = address && !measurement.url.includes(address) ? ` (${address})` : '';
    err.paragraph(dim(`Connected to ${measurement.url}${at} in ${milliseconds(timings.total)}`));
  }
  return session;
}

/** The work is done by now, so a server that does not answer the close only shows as `close.clean` being false. */
export function closeSession(session: Probe): Promise<Measurement> {
  return session.close().catch(() => session.measurement());
}

/** Turns the error that ended the reading into a failure. A normal close is none, and only gets a note on stderr. */
export function judgeEnd(error: unknown, { err }: Context, { format, verbosity }: Presentation): Failure | undefined {
  if (!(error instanceof ConnectionClosedError)) throw error;
  if (!NORMAL_CODES.includes(error.code)) return closedFailure(error);
  if (verbosity >= 0 && format !== 'json' && error.closedBy === 'remote') {
    err.paragraph(dim(`The server closed the connection with ${describeClose({ ...error, clean: true })}`));
  }
  return undefined;
}

export function closedFailure({ code, cause, message }: ConnectionClosedError): Failure {
  const isDrop = code === CloseCode.Abnormal && cause === undefined;
  const text = isDrop ? 'The connection was lost without a close frame (1006)' : inTermsOfFlags(message);
  return new Failure('ERR_CONNECTION_CLOSED', text);
}

/** Erases the terminal's echo of ^C. */
export function eraseInterrupt({ err, signal }: Context): void {
  if (signal.aborted) err.redraw();
}
