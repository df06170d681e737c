// Reads sample messages: one on each line, or those that a browser sent according to its HAR file.
import { statSync } from 'node:fs';
import { parseUrl } from '../../../support/url';
import { UsageError } from '../../failure';
import { textArgument } from '../../input/files';
import { describeJsonFault } from '../../input/json-syntax';

type Message = string | Buffer;

/** Chromium's DevTools add `_webSocketMessages` to the entry of each socket. Binary data is in base64. */
interface HarEntry {
  request?: { url?: string };
  _webSocketMessages?: { type?: string; opcode?: number; data?: unknown }[];
}

const HAR_START = /^\s*\{\s*"log"\s*:\s*\{/;

/** Each value is one message, unless it starts with @ or names a file. `@@` stands for a plain @. */
export async function readPrelude(values: string[], url: URL): Promise<Message[]> {
  const read = async (value: string): Promise<Message[]> => {
    if (value.startsWith('@@')) return [value.slice(1)];
    if (value.startsWith('@')) return readSamples(value.slice(1), '--prelude', url);
    return isFile(value) ? readSamples(value, '--prelude', url) : [value];
  };
  return (await Promise.all(values.map(read))).flat();
}

function isFile(path: string): boolean {
  try {
    return statSync(path).isFile();
  } catch {
    return false;
  }
}

export async function readSamples(path: string, flag: string, url: URL): Promise<Message[]> {
  const source = `${flag} ${path}`;
  const text = await textArgument(`@${path.replace(/^@/, './@')}`, flag).catch((error: Error) => {
    throw new UsageError(error.message.replace(`${flag} @`, `${flag} `));
  });
  const document = parsed(text) as { log?: { entries?: unknown } } | null | undefined;
  if (Array.isArray(document?.log?.entries)) return sentIn(document.log.entries, url, source);
  const lines = text
    .split('\n')
    // Files that were joined keep a byte-order mark at the start of each part.
    .map((line) => line.replace(/^\ufeff/, ''))
    .filter((line) => line.trim() !== '');
  if (/\.har$/i.test(path) || (HAR_START.test(text) && parsed(lines[0]) === undefined)) {
    throw new UsageError(`${source} is not a valid HAR file: ${describeJsonFault(text) ?? 'it has no log.entries'}`);
  }
  if (lines.length === 0) throw new UsageError(`${source} holds no message`);
  if (lines.length > 1 && document !== undefined && !Array.isArray(document)) return [text.trim()];
  // Read line by line, these would silently become samples that are not JSON.
  if (lines.length > 1 && (document !== undefined || lines.some((line) => /^\s*[[{]\s*$/.test(line)))) {
    throw new UsageError(`${source} has JSON that runs over several lines. Put each message on a line of its own.`);
  }
  return lines;
}

/** Such a sample is still played, but it is mutated only as text, which finds far less. */
export function describeBrokenJson(samples: Message[]): string | undefined {
  for (const sample of samples) {
    if (typeof sample !== 'string' || !/^\s*\{/.test(sample)) continue;
    const problem = describeJsonFault(sample.replace(/\p{Cc}$/u, ''));
    if (problem) return `The sample ${sample.slice(0, 40)} looks like JSON, but is not: ${problem}`;
  }
  return undefined;
}

function parsed(text: string): unknown {
  try {
    return JSON.parse(text);
  } catch {
    return undefined;
  }
}

function sentIn(entries: (HarEntry | null)[], url: URL, source: string): Message[] {
  const sockets = entries.filter((entry): entry is HarEntry => Array.isArray(entry?._webSocketMessages));
  // A page may have other sockets too, such as that of a development server.
  const own = sockets.filter(({ request }) => parseUrl(String(request?.url))?.pathname === url.pathname);
  const messages = (own.length > 0 ? own : sockets)
    .flatMap(({ _webSocketMessages = [] }) => _webSocketMessages)
    .flatMap((message): Message[] => {
      const { type, opcode = 1, data } = message ?? {};
      if (type !== 'send' || typeof data !== 'string') return [];
      return opcode === 1 ? [data] : opcode === 2 ? [Buffer.from(data, 'base64')] : [];
    });
  if (messages.length > 0) return messages;
  throw new UsageError(
    `${source} holds no WebSocket message that the page sent. Record it in Chrome or Edge, with DevTools open before the socket connects.`,
  );
}
