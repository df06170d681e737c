// What to send: --text, or a JSON-RPC 2.0 call.
import type { Message } from '../../promise/receive/receiving';
import { UsageError } from '../failure';
import type { Args, Flags } from './args';
import { textArgument } from './files';

export const MESSAGE_FLAGS: Flags = {
  text: { value: 'TEXT', help: 'Send TEXT; @FILE sends a file, and @- stdin' },
  'rpc-method': { value: 'NAME', help: 'Send a JSON-RPC 2.0 call' },
  'rpc-params': { value: 'JSON', help: 'Its params: an array or an object, or @FILE' },
};

export interface Request {
  text: string;
  isReply?: (message: Message) => boolean;
}

const CALL_ID = 1;

export async function requestsOf(args: Args): Promise<Request[]> {
  args.atMostOneOf('text', 'rpc-method');
  const method = args.string('rpc-method');
  const params = args.string('rpc-params');
  if (method !== undefined) {
    // The params go as they were typed, since parsing would round large integers.
    const rest = params === undefined ? '' : `,"params":${checkParams(await textArgument(params, '--rpc-params'))}`;
    const text = `{"jsonrpc":"2.0","id":${CALL_ID},"method":${JSON.stringify(method)}${rest}}`;
    return [{ text, isReply: answersCall }];
  }
  if (params !== undefined) throw new UsageError('--rpc-params needs --rpc-method');
  return Promise.all(args.all('text').map(async (value) => ({ text: await textArgument(value) })));
}

function checkParams(text: string): string {
  if (parseObject(text)) return text;
  throw new UsageError('--rpc-params takes a JSON array or object');
}

/** A notification has no id, and the answer to a call that could not be read has a null one. */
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
