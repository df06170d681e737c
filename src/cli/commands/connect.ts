import { ConnectionClosedError } from '../../conn/errors';
import { abortable, onAbort } from '../../support/abort';
import { type Command, type Context, OUTPUT_FLAGS, presentation } from '../command';
import { Conversation } from '../connect/conversation';
import { Linger } from '../connect/linger';
import { ExitCode, Failure } from '../failure';
import { DIAL_FLAGS } from '../input/dial-flags';
import { OPENING_FLAGS, openingMessages } from '../input/requests';
import { event } from '../output/json';
import { closeSession, judgeEnd, openSession } from '../session';

export const connect: Command = {
  takesUrl: true,
  summary: 'Type messages and see the answers; works in a pipe too',
  description:
    'Sends each line of stdin as a text message, and prints each message that arrives. ' +
    'On a terminal it has a prompt with a history, a pasted block of JSON is one message, ' +
    'and /help lists commands such as /ping and /close. Ctrl-D or Ctrl-C closes the connection.',
  flags: {
    'Messages to send first': OPENING_FLAGS,
    'Piped input': {
      slash: { help: 'Read it as the prompt does, with commands such as /ping and with blocks of JSON' },
      wait: { value: 'TIME', help: 'After its end, close once the server has been silent this long (default 1s)' },
      'max-wait': {
        value: 'TIME',
        help: 'Close this long after its end, even on a busy feed (default: 5s after the replies; 0 for never)',
      },
    },
    Connection: DIAL_FLAGS,
    Output: { 'show-pings': { short: 'P', help: 'Print each ping and pong that arrives' }, ...OUTPUT_FLAGS },
  },
  examples: [
    'framewire connect ws://localhost:8080',
    'framewire connect example.com --text @login.json --show-pings',
    'framewire connect example.com < requests.txt > replies.txt',
  ],
  run,
};

async function run(context: Context): Promise<ExitCode> {
  const { args, out, signal } = context;
  const shown = presentation(args);
  const linger = new Linger(args.duration('wait'), args.duration('max-wait'));
  const opening = await abortable(openingMessages(args), signal);
  const session = await openSession(context, shown);
  const conversation = new Conversation(session, context, shown, linger);

  const close = (): void => void closeSession(session);
  onAbort(signal, close);
  const listening = conversation.listen();
  let inputError: unknown;
  void conversation
    .speak(opening.map((message) => ({ type: 'send', message })))
    .catch((error: unknown) => {
      inputError = error;
    })
    .then(close);

  const end = await listening;
  const { close: closeInfo, timings } = await closeSession(session);
  if (out.error) return ExitCode.Ok;
  if (shown.format === 'json' && shown.verbosity >= 0) out.json(event('close', { close: closeInfo, timings }));
  if (inputError && !(inputError instanceof ConnectionClosedError)) throw inputError;
  // If this side began the close, the command has succeeded however the server answered.
  if (timings.connectionClose !== undefined || conversation.isClosedByCommand) return ExitCode.Ok;
  const failure = judgeEnd(end, context, shown);
  if (failure) throw failure;
  if (inputError) throw new Failure('ERR_CONNECTION_CLOSED', 'The server closed before all input was sent');
  return ExitCode.Ok;
}
