// The flags that say what to send: texts, files as binary messages, or a JSON-RPC 2.0 call.
import type { Message } from '../../promise/receive/receiving';
import { UsageError } from '../failure';
import type { Args, Flags } from './args';
import { binaryArgument, textArgument } from './files';
import { describeJsonFault } from './json-syntax';

export const MESSAGE_FLAGS: Flags = {
  text: { value: 'TEXT', help: 'Send TEXT; @FILE sends a file, and @- stdin' },
  'rpc-method': { value: 'NAME', help: 'Send a JSON-RPC 2.0 call' },
  'rpc-params': { value: 'JSON', help: 'Its params: an array or an object, or @FILE' },
};

/** For the commands that can send several messages once they have connected. */
export const OPENING_FLAGS: Flags = {
  ...MESSAGE_FLAGS,
  binary: { value: 'FILE', help: 'Send a file as one binary message; - sends stdin' },
};

export const REPLY_FLAGS: Flags = {
  skip: { value: 'N', help: 'Pass over the first N messages, such as a greeting' },
  match: { value: 'TEXT', help: 'Take only a message that holds TEXT as the reply' },
};

interface Request {
  text: string;
  isReply(message: Message): boolean;
}

const CALL_ID = 1;

/** The one message that stat sends, and how to tell its reply. Without a message, stat sends a ping. */
export async function requestOf(args: Args): Promise<Request | undefined> {
  let toSkip = args.integer('skip', 0) ?? 0;
  const match = args.string('match');
  const call = await callOf(args);
  const typed = args.string('text');
  const text = call ?? (typed === undefined ? undefined : await textArgument(typed));
  if (text === undefined) {
    args.refuse(Object.keys(REPLY_FLAGS), 'needs --text or --rpc-method');
    return undefined;
  }
  const isReply = (message: Message): boolean =>
    toSkip-- <= 0 && (match === undefined || message.includes(match)) && (call === undefined || answersCall(message));
  return { text, isReply };
}

/** A JSON-RPC call comes first. Texts and files follow in the order of the command line. */
export async function openingMessages(args: Args): Promise<Message[]> {
  const call = await callOf(args);
  const messages: Message[] = call === undefined ? [] : [call];
  for (const [name, value] of args.inOrder('text', 'binary')) {
    messages.push(await (name === 'text' ? textArgument(value) : binaryArgument(value)));
  }
  return messages;
}

async function callOf(args: Args): Promise<string | undefined> {
  args.atMostOneOf('text', 'rpc-method');
  const method = args.string('rpc-method');
  const params = args.string('rpc-params');
  if (method === undefined) {
    args.refuse(['rpc-params'], 'needs --rpc-method');
    return undefined;
  }
  // The params go as they were typed, since parsing would round large integers.
  const rest = params === undefined ? '' : `,"params":${checkParams(await textArgument(params, '--rpc-params'))}`;
  return `{"jsonrpc":"2.0","id":${CALL_ID},"method":${JSON.stringify(method)}${rest}}`;
}

function checkParams(text: string): string {
  if (parseObject(text)) return text;
  const fault = describeJsonFault(text);
  throw new UsageError(`--rpc-params takes a JSON array or object${fault ? `: ${fault}` : ''}`);
}

/** A notification has no id, so it is not the answer. A server that could not read the call answers with a null id. */
function answersCall(message: Message): boolean {
  const id = parseObject(String(message))?.id;
  return id === CALL_ID || id === String(CALL_ID) || id === null;
}

function parseObject(text: string): Record<string, unknown> | undefined {
  try {
    const value = JSON.parse(text);
    return (typeof value === 'object' && value) || undefined;
  } catch {
    return undefined;
  }
}
