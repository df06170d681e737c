// The flags that become request headers. They may be typed one by one, or pasted from a browser's DevTools.
import { existsSync, statSync } from 'node:fs';
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { basicAuthorization } from '../../client/target';
import { DEFLATE } from '../../handshake/deflate';
import { subprotocolList } from '../../handshake/subprotocols';
import { asUsage, UsageError } from '../failure';
import type { Args } from './args';
import { textArgument } from './files';
import { unquoted } from './url';

type Header = [name: string, value: string];

/** Each connection makes these afresh, so pasted ones would be stale or would contradict it. */
const HANDSHAKE_HEADER = /^(connection|upgrade|sec-websocket-(key|version|protocol))$/i;
const REQUEST_LINE = /^(GET|CONNECT) \S+ HTTP\/[\d.]+$/;
const PSEUDO_HEADER = /^:(authority|method|path|protocol|scheme)\b/;
const NAME_ALONE = /^:?[\w-]+:?$/;

/** The headers in one -H, as `Name: value`. */
export async function headerLines(typed: string): Promise<string[]> {
  const isFile = typed.startsWith('@');
  const text = isFile ? await textArgument(typed, '-H') : unquoted(typed);
  const lines = text.split(/\r\n?|\n/).flatMap((line) => line.trim() || []);
  const isRequest = REQUEST_LINE.test(lines[0]) || PSEUDO_HEADER.test(lines[0]);
  if (isFile || isRequest) return joinNamesAndValues(lines).filter((line) => !PSEUDO_HEADER.test(line));
  // Otherwise a line break in a script's -H "Name: $value" could add headers.
  if (lines.length < 2) return [text];
  throw new UsageError('-H: the value holds a control character. For several lines of headers, use -H @FILE or -H @-');
}

/** Text that is selected in the Headers panel of DevTools has each name on one line, and its value on the next. */
function joinNamesAndValues(lines: string[]): string[] {
  const headers = lines.filter((line) => !REQUEST_LINE.test(line));
  if (headers.length % 2 === 1 || !headers.every((line, at) => at % 2 === 1 || NAME_ALONE.test(line))) return headers;
  return headers.flatMap((line, at) => (at % 2 === 0 ? `${line.replace(/:$/, '')}: ${headers[at + 1]}` : []));
}

/** The headers to add to the handshake's own. A repeated name has its values joined (RFC 9110 §5.3, RFC 6265 §5.4). */
export function headersOf(args: Args): Record<string, string> {
  const cookies = args.all('cookie').map(cookieHeader);
  const headers = new Map<string, Header>();
  for (const [name, value] of [...typedHeaders(args), ...cookies]) {
    if (HANDSHAKE_HEADER.test(name) || offersCompression([name, value])) continue;
    const key = name.toLowerCase();
    const earlier = headers.get(key)?.[1];
    headers.set(key, [name, earlier === undefined ? value : `${earlier}${key === 'cookie' ? ';' : ','} ${value}`]);
  }
  const credentials = args.string('auth');
  if (credentials !== undefined) {
    if (!credentials.includes(':')) throw new UsageError('--auth takes USER:PASSWORD, with a colon between them');
    headers.set('authorization', ['Authorization', basicAuthorization(credentials)]);
  }
  return Object.fromEntries(headers.values());
}

function cookieHeader(cookie: string): Header {
  // curl would read such a file. Any other value without a name is a cookie all the same.
  if (!cookie.includes('=') && existsSync(cookie) && !statSync(cookie).isDirectory())
    throw new UsageError("--cookie takes 'NAME=VALUE', and reads no file");
  return ['Cookie', headerValue(cookie, '--cookie')];
}

export function originOf(args: Args): string | undefined {
  const origin = args.string('origin');
  return origin && headerValue(unquoted(origin), '--origin');
}

export function protocolsOf(args: Args): string[] {
  const pasted = typedHeaders(args).flatMap(([name, value]) => (/^sec-websocket-protocol$/i.test(name) ? value : []));
  const names = [...args.all('protocol'), ...pasted].flatMap((list) => list.split(',').map((name) => name.trim()));
  for (const name of names) asUsage(() => subprotocolList(name), `--protocol: "${name}" is not a valid subprotocol`);
  return [...new Set(names)];
}

/** A pasted offer counts as --compress, since the server will take it up. */
export function wantsCompression(args: Args): boolean {
  return args.has('compress') || typedHeaders(args).some(offersCompression);
}

function offersCompression([name, value]: Header): boolean {
  return /^sec-websocket-extensions$/i.test(name) && value.includes(DEFLATE);
}

function typedHeaders(args: Args): Header[] {
  return args.all('header').map((header) => {
    // "Copy as cURL" writes a header without a value as `Name;`.
    const [, name, value = ''] = /^([^:]+)(?::(.*)|;)$/s.exec(header) ?? [];
    if (name === undefined) throw new UsageError("-H takes a name, a colon and a value: -H 'Name: value'");
    asUsage(() => validateHeaderName(name), `-H: "${name}" is not a valid header name`);
    return [name, headerValue(value, `-H ${name}`)];
  });
}

/** Node sends each character of a header as one byte, so the typed text is first turned into its UTF-8 bytes. */
function headerValue(typed: string, flag: string): string {
  const value = Buffer.from(typed.trim()).toString('latin1');
  asUsage(() => validateHeaderValue('name', value), `${flag}: the value holds a control character`);
  return value;
}
