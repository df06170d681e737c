// check and fuzz: the command line of framewire/fuzz, which is loaded only when one of them runs.

import type { FuzzErrorCode, Progress, Report, TargetOptions } from '../../fuzz';
import { abortable } from '../../support/abort';
import type { Command, Context } from '../command';
import { ExitCode, Failure, UsageError } from '../failure';
import type { Args, Flags } from '../input/args';
import { headersOf, originOf, protocolsOf, REQUEST_FLAGS, targetUrl, tlsOptions } from '../input/dial-flags';
import { dim, type Line, type Output, type Style, styled } from '../output/output';

type Kit = typeof import('../../fuzz');
type Play = (kit: Kit, url: URL, options: TargetOptions & { strict: boolean }, bar: ProgressBar) => Promise<Report>;

const JUDGING_FLAGS: Flags = {
  echo: { help: 'The server echoes, so judge its replies too' },
  strict: { help: 'Fail on a missed SHOULD as well' },
  timeout: { value: 'TIME', help: 'Wait this long for a reaction (default 2s)' },
  'allow-remote': { help: 'Take a URL that is not on loopback' },
};
const REPORT_FLAGS: Flags = { format: { value: 'FORMAT', help: 'text (default), json or junit' } };
const CAUTION = 'It sends malformed frames, so it takes only a loopback URL unless --allow-remote is given.';

const VERDICT_STYLES: Readonly<Record<string, Style>> = {
  PASSED: 'green',
  FAILED: 'red',
  FAIL: 'red',
  WARN: 'yellow',
  SKIP: 'dim',
};

export const check: Command = {
  takesUrl: true,
  summary: 'Test a server against RFC 6455 and RFC 7692',
  description: `Runs the conformance suite, and exits with 0 only on a pass. ${CAUTION}`,
  flags: {
    Suite: {
      only: { value: 'TEXT', help: 'Run the cases whose name or section holds TEXT' },
      'max-payload': { value: 'BYTES', help: 'Hold the server to this limit on a message' },
      ...JUDGING_FLAGS,
    },
    Connection: REQUEST_FLAGS,
    Output: REPORT_FLAGS,
  },
  examples: [
    'framewire check ws://127.0.0.1:8080 --echo',
    'framewire check ws://127.0.0.1:8080 --format junit > report.xml',
  ],
  run(context) {
    const own = { only: context.args.string('only'), maxPayload: context.args.integer('max-payload', 1) };
    return judge(context, (kit, url, options, bar) =>
      kit.check(url, { ...options, ...own, onProgress: (progress) => bar.draw(progress, progress.result.name) }),
    );
  },
};

export const fuzz: Command = {
  takesUrl: true,
  summary: 'Play random conversations to a server (needs fast-check)',
  description: `Plays random conversations, shrinks the first that fails, and exits with 0 only on a pass. ${CAUTION}`,
  flags: {
    Run: {
      seed: { value: 'N', help: 'The seed (default: a random one)' },
      runs: { value: 'N', help: 'How many conversations to play (default 1000)' },
      replay: { value: 'PATH', help: 'Play only an earlier failure; needs its --seed' },
      ...JUDGING_FLAGS,
    },
    Connection: REQUEST_FLAGS,
    Output: REPORT_FLAGS,
  },
  examples: ['framewire fuzz ws://127.0.0.1:8080 --seed 1 --runs 2000 --echo'],
  run(context) {
    const { args } = context;
    const seed = args.integer('seed', -(2 ** 31), 2 ** 31 - 1);
    const own = { seed, runs: args.integer('runs', 1, 2 ** 31 - 1), replay: args.string('replay') };
    return judge(context, (kit, url, options, bar) =>
      kit.fuzz(url, {
        ...options,
        ...own,
        onProgress: (progress) => bar.draw(progress, progress.shrinking ? 'shrinking a failure' : ''),
      }),
    );
  },
};

async function judge({ args, out, err, signal }: Context, play: Play): Promise<ExitCode> {
  const format = args.choice('format', ['text', 'json', 'junit']);
  const url = targetUrl(args.positionals[0]);
  const options = await targetOptions(args);
  const kit = await import('../../fuzz/index.js');
  const bar = new ProgressBar(err);
  const report = await abortable(play(kit, url, options, bar), signal)
    .catch((error: unknown) => {
      throw error instanceof kit.FuzzError ? toFailure(error) : error;
    })
    .finally(() => bar.finish());
  if (format === 'json') out.json(report);
  else if (format === 'junit') out.raw(kit.formatJunit(report));
  else out.lines(kit.formatText(report).trimEnd().split('\n').map(withColouredVerdict));
  return report.ok ? ExitCode.Ok : ExitCode.Failed;
}

async function targetOptions(args: Args): Promise<TargetOptions & { strict: boolean }> {
  const origin = originOf(args);
  const protocols = protocolsOf(args).join(', ');
  return {
    echo: args.has('echo'),
    strict: args.has('strict'),
    allowRemote: args.has('allow-remote'),
    timeout: args.duration('timeout', 1),
    headers: {
      ...headersOf(args),
      ...(origin && { Origin: origin }),
      ...(protocols && { 'Sec-WebSocket-Protocol': protocols }),
    },
    tls: await tlsOptions(args),
  };
}

function toFailure({ code, message }: { code: FuzzErrorCode; message: string }): Failure {
  if (code === 'ERR_FUZZ_UNREACHABLE') return new Failure(code, message, ExitCode.NoConnection);
  return new UsageError(message.replace(' (allowRemote: true)', ''));
}

function withColouredVerdict(line: string): Line {
  const [word] = line.split(' ', 1);
  return Object.hasOwn(VERDICT_STYLES, word) ? [styled(VERDICT_STYLES[word], word), line.slice(word.length)] : [line];
}

const BAR_WIDTH = 20;
const REDRAW_INTERVAL = 50;

class ProgressBar {
  readonly #output: Output;
  #nextDrawAt = 0;

  constructor(output: Output) {
    this.#output = output;
  }

  draw({ done, total }: Progress, note: string): void {
    if (performance.now() < this.#nextDrawAt) return;
    this.#nextDrawAt = performance.now() + REDRAW_INTERVAL;
    const filled = Math.min(Math.round((BAR_WIDTH * done) / total), BAR_WIDTH);
    // A line that wrapped could not be erased.
    const text = ` ${done}/${total} ${note}`.slice(0, Math.max(this.#output.width - BAR_WIDTH - 1, 0));
    this.#output.redraw(styled('cyan', '█'.repeat(filled)), dim('·'.repeat(BAR_WIDTH - filled)), text);
  }

  finish(): void {
    this.#nextDrawAt = Infinity;
    this.#output.redraw();
  }
}
