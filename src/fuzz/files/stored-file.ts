// The JSON files that users keep in their repositories. Each names its format and version.
import { mkdir, readFile, rename, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import { printable } from '../../support/printable';
import { encodingOf } from '../../support/text-encoding';
import { FuzzError } from '../fuzz-error';

export type Fields = Record<string, unknown>;

const VERSION = 1;

export const isFields = (value: unknown): value is Fields =>
  typeof value === 'object' && value !== null && !Array.isArray(value);

export const fileError = (path: string, problem: string, cause?: unknown): FuzzError =>
  new FuzzError('ERR_FUZZ_FILE', `${path} ${problem}`, { cause });

export function systemError(path: string, action: 'read' | 'written', cause: unknown): FuzzError {
  const { errno = 0, message } = cause as NodeJS.ErrnoException;
  return fileError(path, `cannot be ${action}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`, cause);
}

/** Undefined if there is no such file, or it is empty. */
export async function readStored(path: string, format: string): Promise<Fields | undefined> {
  const bytes = await readFile(path).catch((cause: NodeJS.ErrnoException) => {
    if (cause.code !== 'ENOENT') throw systemError(path, 'read', cause);
  });
  if (!bytes?.length) return undefined;
  const content = parse(decode(bytes, path), path);
  if (!isFields(content) || content.format !== format) throw fileError(path, `has no "format": "${format}"`);
  if (content.version === VERSION) return content;
  const isLater = typeof content.version === 'number' && content.version > VERSION;
  throw fileError(
    path,
    isLater ? `has version ${content.version}. Update framewire to read it.` : 'has no valid "version"',
  );
}

function decode(bytes: Buffer, path: string): string {
  const encoding = encodingOf(bytes);
  if (encoding === 'utf-32') throw fileError(path, 'is in UTF-32. Save it as UTF-8.');
  try {
    return new TextDecoder(encoding, { fatal: true }).decode(bytes);
  } catch (cause) {
    throw fileError(path, `is not valid ${encoding.toUpperCase()}. Save it as UTF-8.`, cause);
  }
}

function parse(text: string, path: string): unknown {
  try {
    return JSON.parse(text);
  } catch (cause) {
    if (/^<{7} /m.test(text)) throw fileError(path, 'holds an unresolved merge conflict', cause);
    const toLine = (_: string, position: string) => `at line ${text.slice(0, Number(position)).split('\n').length}`;
    const why = (cause as Error).message.replace(/(?:in JSON )?at position (\d+).*/, toLine).replace(/\s+/g, ' ');
    throw fileError(path, `is not valid JSON: ${why}`, cause);
  }
}

export async function writeStored(path: string, format: string, content: Fields): Promise<void> {
  const json = JSON.stringify({ format, version: VERSION, ...content }, null, 2);
  // In ASCII, the file means the same in every code page, and no editor normalises its characters.
  const ascii = printable(json, { unsafe: /[^\n -~]/gu });
  // It is written aside and moved into place, so that a run that is killed leaves no half of a file.
  const draft = `${path}.${process.pid}.tmp`;
  try {
    await mkdir(dirname(path), { recursive: true });
    await writeFile(draft, `${ascii}\n`);
    await rename(draft, path);
  } catch (cause) {
    throw systemError(path, 'written', cause);
  }
}
