import { TimeoutError } from '../../conn/errors';
import type { Measurement } from '../../probe/measurement';
import { toMicrosecond } from '../../probe/timings';
import { abortable } from '../../support/abort';
import { type Command, type Context, OUTPUT_FLAGS, type Presentation, presentation } from '../command';
import { ExitCode, Failure } from '../failure';
import type { Flags } from '../input/args';
import { DIAL_FLAGS } from '../input/dial-flags';
import { OPENING_FLAGS, openingMessages } from '../input/requests';
import { event } from '../output/json';
import { printMessage } from '../output/messages';
import { bold, dim } from '../output/output';
import { clock, counted, elapsed, size } from '../output/units';
import { closeSession, eraseInterrupt, judgeEnd, openSession } from '../session';

export const STREAM_FLAGS: Flags = {
  buffer: { value: 'N', help: 'Let N messages wait for a slow stdout before the reading pauses (default 256)' },
  'summary-interval': { value: 'TIME', help: 'Print the summary this often, such as 5s' },
};

export const stream: Command = {
  takesUrl: true,
  summary: 'Subscribe, and print each message',
  description:
    'Connects, sends each --text, and prints every message with the time at which it was read. ' +
    'Ctrl-C closes the connection and prints a summary. With -q it prints only the messages.',
  flags: {
    Subscription: {
      ...OPENING_FLAGS,
      count: { short: 'c', value: 'N', help: 'Stop after N messages (default 0: never)' },
      once: { help: 'Stop after the first message' },
      ...STREAM_FLAGS,
    },
    Connection: DIAL_FLAGS,
    Output: OUTPUT_FLAGS,
  },
  examples: [
    `framewire stream example.com/feed --text '{"subscribe":"prices"}'`,
    'framewire stream example.com/feed --text @request.json --summary-interval 5s',
    'framewire stream example.com/feed --once --timeout 5s --format raw',
  ],
  run,
};

class Tally {
  messages = 0;
  bytes = 0;
  readonly #startedAt = performance.now();
  #firstAt = 0;
  #lastAt = 0;

  add(bytes: number): void {
    this.#lastAt = performance.now();
    if (this.messages++ === 0) this.#firstAt = this.#lastAt;
    this.bytes += bytes;
  }

  summary() {
    const { messages, bytes } = this;
    return {
      messages,
      bytes,
      duration: toMicrosecond(performance.now() - this.#startedAt),
      firstMessage: messages > 0 ? toMicrosecond(this.#firstAt - this.#startedAt) : undefined,
      meanGap: messages > 1 ? toMicrosecond((this.#lastAt - this.#firstAt) / (messages - 1)) : undefined,
    };
  }
}

async function run(context: Context): Promise<ExitCode> {
  const { args, out, err, signal } = context;
  const shown = presentation(args);
  args.atMostOneOf('once', 'subscribe-once', 'count');
  const count = args.has('once') || args.has('subscribe-once') ? 1 : args.integer('count', 0) || Infinity;
  const buffer = args.integer('buffer', 1);
  const interval = args.duration('summary-interval');
  // A feed may rightly be silent for long, so only a timeout that was asked for applies to its messages.
  const readTimeout = count === Infinity ? undefined : args.duration('timeout');
  const opening = await abortable(openingMessages(args), signal);
  const session = await openSession(context, shown, { readTimeout });

  const tally = new Tally();
  const summarize = (): void => {
    // Summaries must not pile up behind a reader that has stalled.
    if ((shown.format === 'json' ? out : err).stream.writableLength === 0) printSummary(tally, context, shown);
  };
  const timer = interval ? setInterval(summarize, interval) : undefined;
  let failure: Failure | undefined;
  try {
    // The sends are not awaited, since a server may want its first replies read before it takes more.
    for (const message of opening) void session.connection.send(message);
    while (tally.messages < count) {
      const message = await session.connection.receive({ signal });
      tally.add(Buffer.byteLength(message));
      printMessage(out, shown.format, message, ...(shown.verbosity < 0 ? [] : [dim(`${clock()} `)]));
      await abortable(out.room(buffer), signal);
    }
  } catch (error) {
    if (error instanceof TimeoutError) failure = new Failure(error.code, `No message came within ${readTimeout} ms`);
    else if (!signal.aborted) failure = judgeEnd(error, context, shown) ?? shortfall(tally.messages, count);
  }
  clearInterval(timer);
  const measurement = await closeSession(session);
  eraseInterrupt(context);
  if (!out.error && (shown.verbosity >= 0 || interval)) printSummary(tally, context, shown, measurement);
  if (failure) throw failure;
  return ExitCode.Ok;
}

function shortfall(received: number, wanted: number): Failure | undefined {
  if (wanted === Infinity) return undefined;
  return new Failure('ERR_CONNECTION_CLOSED', `The server closed after ${received} of ${counted(wanted, 'message')}`);
}

/** `final` is given for the last summary, which adds the timings and the close. */
function printSummary(tally: Tally, { out, err }: Context, { format }: Presentation, final?: Measurement): void {
  const summary = tally.summary();
  if (format === 'json') {
    out.json(
      event('summary', { final: final !== undefined, ...summary, timings: final?.timings, close: final?.close }),
    );
    return;
  }
  const { messages, bytes, duration, firstMessage, meanGap } = summary;
  const parts = [
    `${counted(messages, 'message')}, ${size(bytes)} in ${elapsed(duration)}`,
    ...(meanGap === undefined ? [] : [`mean gap ${elapsed(meanGap)}`]),
    ...(final && firstMessage !== undefined ? [`first after ${elapsed(firstMessage)}`] : []),
  ];
  err.line((final ? bold : dim)(`--- ${parts.join(', ')}`));
}
