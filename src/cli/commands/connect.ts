import { setTimeout as sleep } from 'node:timers/promises';
import { ConnectionClosedError } from '../../conn/errors';
import { onAbort } from '../../support/abort';
import { type Command, type Context, OUTPUT_FLAGS, presentation } from '../command';
import { ExitCode, Failure } from '../failure';
import { DIAL_FLAGS } from '../input/dial-flags';
import { linesOf } from '../input/files';
import { event } from '../output/json';
import { printMessage } from '../output/messages';
import { dim, styled } from '../output/output';
import { Prompt } from '../prompt';
import { closeSession, judgeEnd, openSession } from '../session';

const DEFAULT_WAIT = 1000;

export const connect: Command = {
  takesUrl: true,
  summary: 'Type messages and see the answers; works in a pipe too',
  description:
    'Sends each line of stdin as a text message, and prints each message that arrives. ' +
    'On a terminal it has a prompt and a history, and Ctrl-D or Ctrl-C closes the connection.',
  flags: {
    Input: {
      wait: {
        value: 'TIME',
        help: 'After the end of piped input, close once the server has been silent this long (default 1s)',
      },
    },
    Connection: DIAL_FLAGS,
    Output: OUTPUT_FLAGS,
  },
  examples: ['framewire connect ws://localhost:8080', 'framewire connect example.com < requests.txt > replies.txt'],
  run,
};

async function run(context: Context): Promise<ExitCode> {
  const { args, out, err, signal } = context;
  const shown = presentation(args);
  const wait = args.duration('wait') ?? DEFAULT_WAIT;
  const session = await openSession(context, shown);
  const { connection } = session;
  const isInteractive = process.stdin.isTTY && out.canRedraw;
  if (isInteractive && shown.verbosity >= 0) err.line(dim('Each line is sent as a message. Ctrl-D closes.'));
  const prompt = isInteractive ? new Prompt(out, (line) => void connection.send(line)) : undefined;

  const close = (): void => void closeSession(session);
  onAbort(signal, close);
  /** Since when we have been ready for a message without getting one. */
  let silentSince: number | undefined = performance.now();
  let inputError: unknown;
  const feed = async (): Promise<void> => {
    for await (const line of linesOf(process.stdin, 'stdin')) await connection.send(line);
    await connection.flush();
    let left = wait;
    do {
      await sleep(left);
      left = silentSince === undefined ? Math.max(wait, 1) : wait - (performance.now() - silentSince);
    } while (left > 0);
  };
  const input = (prompt?.ended ?? feed()).catch((error: unknown) => {
    inputError = error;
  });
  void input.then(close);

  let end: unknown;
  try {
    // What arrives while the connection closes is still printed.
    for (;;) {
      const message = await connection.receive();
      silentSince = undefined;
      prompt?.hide();
      printMessage(out, shown.format, message, ...(prompt ? [styled('cyan', '< ')] : []));
      prompt?.show();
      await out.room();
      silentSince = performance.now();
    }
  } catch (error) {
    end = error;
  }
  prompt?.close();
  const { close: closeInfo, timings } = await closeSession(session);
  if (out.error) return ExitCode.Ok;
  if (shown.format === 'json' && shown.verbosity >= 0) out.json(event('close', { close: closeInfo, timings }));
  if (inputError && !(inputError instanceof ConnectionClosedError)) throw inputError;
  // Our own close is timed, and how the server took it is no failure.
  if (timings.connectionClose !== undefined) return ExitCode.Ok;
  const failure = judgeEnd(end, context, shown);
  if (failure) throw failure;
  if (inputError) throw new Failure('ERR_CONNECTION_CLOSED', 'The server closed before all input was sent');
  return ExitCode.Ok;
}
