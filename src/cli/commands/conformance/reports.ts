// Prints a report, and writes it to the files that the flags name.
import { mkdir, open, writeFile } from 'node:fs/promises';
import { dirname } from 'node:path';
import { getSystemErrorMap } from 'node:util';
import type { Report } from '../../../fuzz';
import type { Context } from '../../command';
import { UsageError } from '../../failure';
import type { Flags } from '../../input/args';
import { type Line, type Style, styled } from '../../output/output';

export type Kit = typeof import('../../../fuzz');

export const REPORT_FLAGS: Flags = {
  format: { value: 'FORMAT', help: 'What to print: text (default), json, junit or html' },
  junit: { value: 'FILE', help: 'Also write the report as JUnit XML' },
  json: { value: 'FILE', help: 'Also write it as JSON' },
  html: { value: 'FILE', help: 'Also write it as one HTML page' },
};

const FORMATTERS = { junit: 'formatJunit', json: 'formatJson', html: 'formatHtml' } as const;

const VERDICT_STYLES: Readonly<Record<string, Style>> = {
  PASSED: 'green',
  FAILED: 'red',
  STOPPED: 'yellow',
  FAIL: 'red',
  WARN: 'yellow',
  NOTE: 'cyan',
  KNOWN: 'dim',
  SKIP: 'dim',
};

/** Checks that the files can be written before the run takes its time. Returns what publishes the report. */
export async function prepareReports({ args, out }: Context): Promise<(kit: Kit, report: Report) => Promise<void>> {
  const format = args.choice('format', ['text', 'json', 'junit', 'html']);
  const files = Object.entries(FORMATTERS).flatMap(([flag, formatter]) =>
    args.all(flag).map((path) => ({ flag, formatter, path })),
  );
  for (const { flag, path } of files) {
    await writing(`--${flag} ${path}`, async () => {
      await mkdir(dirname(path), { recursive: true });
      await (await open(path, 'a')).close();
    });
  }
  return async (kit, report) => {
    if (format === 'text') out.lines(kit.formatText(report).trimEnd().split('\n').map(withColouredVerdict));
    else if (format === 'json') out.json(report);
    else out.raw(kit[FORMATTERS[format]](report));
    for (const { flag, formatter, path } of files) {
      await writing(`--${flag} ${path}`, () => writeFile(path, kit[formatter](report)));
    }
  };
}

async function writing(source: string, write: () => Promise<void>): Promise<void> {
  await write().catch(({ errno = 0, message }: NodeJS.ErrnoException) => {
    throw new UsageError(`Cannot write ${source}: ${getSystemErrorMap().get(errno)?.[1] ?? message}`);
  });
}

function withColouredVerdict(line: string): Line {
  const [word] = line.split(' ', 1);
  return Object.hasOwn(VERDICT_STYLES, word) ? [styled(VERDICT_STYLES[word], word), line.slice(word.length)] : [line];
}
