// Reads files and stdin as people save them: UTF-8 or UTF-16, with or without a byte-order mark, with any line ending.
import { readFile } from 'node:fs/promises';
import { homedir } from 'node:os';
import { buffer } from 'node:stream/consumers';
import { getSystemErrorMap } from 'node:util';
import { encodingOf } from '../../support/text-encoding';
import { UsageError } from '../failure';

const LINE_END = /\r\n?|\n/g;

/** The text that a flag's value stands for. `@FILE` is that file's text, `@-` is stdin, and `@@` is a plain @. */
export async function textArgument(value: string, flag = '--text'): Promise<string> {
  if (value.startsWith('@@')) return value.slice(1);
  if (!value.startsWith('@')) return value;
  const source = `${flag} ${value}`;
  const bytes = await bytesOf(value.slice(1), source);
  // Editors end a file with a line break, which is no part of the message.
  const text = decoderFor(bytes, source)(bytes, false).replace(LINE_END, '\n').replace(/\n$/, '');
  if (text === '') throw new UsageError(`${source} is empty`);
  return text;
}

/** The bytes of a file, or of stdin for `-`. The name may start with an @, as it does for `textArgument`. */
export function binaryArgument(value: string, flag = '--binary'): Promise<Buffer> {
  return bytesOf(value.replace(/^@/, ''), `${flag} ${value}`);
}

/** The lines of `input`. It is read only as fast as the lines are taken, so it may be of any length. */
export async function* linesOf(input: AsyncIterable<Buffer>, source: string): AsyncGenerator<string> {
  let decode: Decoder | undefined;
  let partial = '';
  let endedInCr = false;
  for await (const chunk of input) {
    decode ??= decoderFor(chunk, source);
    const text = decode(chunk, true);
    if (text === '') continue;
    const lines = text.slice(endedInCr && text.startsWith('\n') ? 1 : 0).split(LINE_END);
    endedInCr = text.endsWith('\r');
    lines[0] = partial + lines[0];
    partial = lines.pop() as string;
    yield* lines;
  }
  partial += decode?.(Buffer.alloc(0), false) ?? '';
  if (partial !== '') yield partial;
}

type Decoder = (bytes: Buffer, moreFollows: boolean) => string;

function decoderFor(start: Buffer, source: string): Decoder {
  const encoding = encodingOf(start);
  if (encoding === 'utf-32') throw new UsageError(`${source} is in UTF-32. Save it as UTF-8.`);
  const decoder = new TextDecoder(encoding, { fatal: true });
  return (bytes, stream) => {
    try {
      return decoder.decode(bytes, { stream });
    } catch {
      const [valid] = new TextDecoder(encoding).decode(bytes).split('\ufffd', 1);
      const where = stream || bytes.length === 0 ? '' : ` at line ${valid.split(LINE_END).length}`;
      throw new UsageError(`${source} is not valid ${encoding.toUpperCase()}${where}. Save it as UTF-8.`);
    }
  };
}

function bytesOf(path: string, source: string): Promise<Buffer> {
  return path === '-' ? buffer(process.stdin) : readBytes(path, source);
}

/** `source` names the flag and the file in an error. */
export async function readBytes(path: string, source: string): Promise<Buffer> {
  try {
    // No shell expands a ~ that follows an @, or that is typed at the prompt.
    return await readFile(path.replace(/^~(?=\/)/, homedir));
  } catch (error) {
    const { errno = 0, message } = error as NodeJS.ErrnoException;
    throw new UsageError(`Cannot read ${source}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  }
}
