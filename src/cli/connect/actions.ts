// What an entry at the prompt asks for: a message to send, or a command that starts with a slash.
import { CloseCode, isWireCloseCode } from '../../frame/close-code';
import { MAX_CLOSE_REASON } from '../../frame/close-payload';
import { MAX_CONTROL_PAYLOAD } from '../../frame/header';
import type { Message } from '../../promise/receive/receiving';
import { UsageError } from '../failure';
import { binaryArgument, textArgument } from '../input/files';
import { unquoted } from '../input/url';

export type Action =
  | { type: 'send'; message: Message }
  | { type: 'ping' | 'pong'; payload: Buffer }
  | { type: 'close'; code: number; reason: string }
  | { type: 'help' };

export const COMMAND_HELP: readonly string[] = [
  '/ping [TEXT]            Send a ping, and time its pong',
  '/pong [TEXT]            Send a pong that nobody asked for',
  '/close [CODE [REASON]]  Close the connection (default 1000)',
  '/binary FILE            Send a file as one binary message',
  '/text TEXT              Send TEXT as it is, such as /ping; @FILE sends a file',
];

const COMMAND = /^\/(ping|pong|close|binary|text|help)(?: (.*))?$/s;

/** Any other entry that starts with a slash is a message, since many chat servers have commands of their own. */
export async function actionOf(entry: string): Promise<Action> {
  const [, name, rest = ''] = COMMAND.exec(entry) ?? [];
  switch (name) {
    case 'ping':
    case 'pong':
      return { type: name, payload: Buffer.from(within(MAX_CONTROL_PAYLOAD, rest, `The text of /${name}`)) };
    case 'close':
      return closeAction(rest.trim());
    case 'binary':
      return { type: 'send', message: await binaryArgument(notStdin(unquoted(rest), /^@?-?$/, name), '/binary') };
    case 'text':
      return { type: 'send', message: await textArgument(notStdin(rest, /^@-?$/, name), '/text') };
    case 'help':
      return { type: 'help' };
    default:
      return { type: 'send', message: entry };
  }
}

function closeAction(typed: string): Action {
  const [, digits = String(CloseCode.Normal), reason] = /^([^\s,]+)?[\s,]*(.*)$/s.exec(typed) as RegExpExecArray;
  if (!/^\d+$/.test(digits) || !isWireCloseCode(Number(digits))) {
    throw new UsageError(`/close takes a code such as 1000, 1001, or 3000 to 4999, not "${digits}"`);
  }
  return { type: 'close', code: Number(digits), reason: within(MAX_CLOSE_REASON, reason, 'The reason of /close') };
}

function within(limit: number, text: string, what: string): string {
  const bytes = Buffer.byteLength(text);
  if (bytes > limit) throw new UsageError(`${what} has ${bytes} bytes, and may have at most ${limit}`);
  return text;
}

/** The entries themselves come from stdin, so a command cannot read it. */
function notStdin(argument: string, withoutFile: RegExp, command: string): string {
  if (withoutFile.test(argument)) throw new UsageError(`/${command} needs the name of a file`);
  return argument;
}
