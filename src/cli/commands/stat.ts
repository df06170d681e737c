import { measure } from '../../probe/measure';
import type { Measurement } from '../../probe/measurement';
import { ProbeError } from '../../probe/probe-error';
import { abortable } from '../../support/abort';
import { type Command, type Context, OUTPUT_FLAGS, type Presentation, presentation } from '../command';
import { ExitCode, UsageError } from '../failure';
import { DIAL_FLAGS, dialOptions } from '../input/dial-flags';
import { MESSAGE_FLAGS, REPLY_FLAGS, requestOf } from '../input/requests';
import { targetUrl } from '../input/url';
import { event, measurementFields } from '../output/json';
import { printMessage } from '../output/messages';
import { report } from '../output/report';
import { warmUp } from '../warm-up';
import { STREAM_FLAGS, stream } from './stream';

export const stat: Command = {
  takesUrl: true,
  summary: 'Show where the time goes, from DNS to the close',
  description:
    'Connects, sends a ping or a message, waits for the answer, closes, and draws the phases as a timeline. ' +
    'With -q it prints only the reply.',
  flags: {
    Exchange: {
      ...MESSAGE_FLAGS,
      ...REPLY_FLAGS,
      count: { short: 'c', value: 'N', help: 'Make N round trips, and print their statistics' },
    },
    Subscription: {
      subscribe: { help: 'The same as framewire stream' },
      'subscribe-once': { help: 'The same as framewire stream --once' },
      ...STREAM_FLAGS,
    },
    Connection: DIAL_FLAGS,
    Output: OUTPUT_FLAGS,
  },
  examples: [
    'framewire example.com/socket',
    'framewire stat ws://localhost:8080 --text hello --count 100',
    'framewire stat example.com --rpc-method status --format json',
  ],
  run,
};

async function run(context: Context): Promise<ExitCode> {
  const { args, out, signal } = context;
  if (args.has('subscribe') || args.has('subscribe-once')) {
    args.refuse(Object.keys(REPLY_FLAGS), 'cannot be used with a subscription');
    return stream.run(context);
  }
  args.refuse(Object.keys(STREAM_FLAGS), 'needs --subscribe');
  if (args.all('text').length > 1) throw new UsageError('stat sends one --text. To send several, use stream.');
  const shown = presentation(args);
  const count = args.integer('count', 1);
  const url = targetUrl(args.positionals[0]);
  const options = await dialOptions(args, url);
  const request = await abortable(requestOf(args), signal);
  await warmUp();
  try {
    print(await measure(url, { ...options, ...request, count, signal }), context, shown);
    return ExitCode.Ok;
  } catch (error) {
    if (error instanceof ProbeError && shown.format === 'text' && shown.verbosity > 0) {
      out.lines([...report(error.measurement, { ...shown, width: out.width, failed: error.phase }), []]);
    }
    throw error;
  }
}

function print(measurement: Measurement, { out }: Context, { format, verbosity }: Presentation): void {
  const { reply, timings } = measurement;
  if (format === 'json') out.json(event('measurement', measurementFields(measurement)));
  else if (format === 'text' && verbosity >= 0) out.lines(report(measurement, { verbosity, width: out.width }));
  else if (format === 'text' && typeof reply === 'string') out.lines(reply.split(/\r?\n/).map((line) => [line]));
  else if (reply !== undefined) printMessage(out, format, reply);
  else if (format === 'raw') out.line(String(timings.messageRoundTrip));
}
