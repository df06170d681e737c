// check and fuzz: the command line of framewire/fuzz, which is loaded only when one of them runs.
import { abortable } from '../../../support/abort';
import type { Command } from '../../command';
import { UsageError } from '../../failure';
import type { Flags } from '../../input/args';
import { REQUEST_FLAGS } from '../../input/dial-flags';
import { styled } from '../../output/output';
import { REPORT_FLAGS } from './reports';
import { runKit } from './run';
import { describeBrokenJson, readSamples } from './samples';

const COMMON_FLAGS: Record<string, Flags> = {
  Judging: {
    prelude: {
      value: 'MESSAGE',
      help: 'Open each conversation with this, such as a login (repeatable); @FILE sends each message in a file',
    },
    echo: { help: 'The server echoes, so judge its replies too' },
    strict: { help: 'Fail on a warning as well' },
    'max-payload': { value: 'SIZE', help: 'Hold the server to this limit on a message' },
    baseline: { value: 'FILE', help: 'Let the failures that FILE lists pass' },
    'update-baseline': { help: 'Write the failures of this run to that file' },
    time: { value: 'TIME', help: 'End the run after this long, such as 60s' },
    timeout: { value: 'TIME', help: 'Wait this long for a reaction (default 2s)' },
  },
  Connection: { ...REQUEST_FLAGS, 'allow-remote': { help: 'Take a URL that is not on loopback' } },
  Output: REPORT_FLAGS,
};
const CAUTION = 'It sends malformed frames, so it takes only a loopback URL unless --allow-remote is given.';

export const check: Command = {
  takesUrl: true,
  summary: 'Test a server against RFC 6455 and RFC 7692',
  description: `Runs the conformance suite, and exits with 0 only on a pass. ${CAUTION}`,
  flags: {
    Suite: { only: { value: 'TEXT', help: 'Run the cases whose name or section holds TEXT (repeatable)' } },
    ...COMMON_FLAGS,
  },
  examples: [
    'framewire check ws://127.0.0.1:8080 --echo',
    'framewire check ws://127.0.0.1:8080 --junit report.xml --html report.html',
  ],
  run(context) {
    const only = context.args.all('only');
    return runKit(context, ({ kit, url, options, bar }) =>
      kit.check(url, { ...options, only, onProgress: (progress) => bar.draw(progress, progress.result.name) }),
    );
  },
};

export const fuzz: Command = {
  takesUrl: true,
  summary: 'Play random conversations to a server (needs fast-check)',
  description: `Plays random conversations, shrinks the first that fails, and exits with 0 only on a pass. With --messages it tests the application, and without them its WebSocket library. ${CAUTION}`,
  flags: {
    Run: {
      messages: {
        value: 'FILE',
        help: 'Mutate these samples: one on each line, or a HAR file from a browser (repeatable)',
      },
      runs: { value: 'N', help: 'How many conversations to play (default 1000, or no limit with --time)' },
      seed: { value: 'N', help: 'The seed (default: a random one)' },
      replay: { value: 'PATH', help: 'Play only an earlier failure; needs its --seed' },
      corpus: { value: 'DIR', help: 'Save a failure in DIR, and first replay those that are there' },
    },
    ...COMMON_FLAGS,
  },
  examples: [
    'framewire fuzz ws://127.0.0.1:8080 --messages samples.txt --time 60s',
    'framewire fuzz ws://127.0.0.1:8080 --seed 1 --runs 2000 --echo',
  ],
  run(context) {
    const { args } = context;
    const seed = args.integer('seed', -(2 ** 31), 2 ** 31 - 1);
    const runs = args.integer('runs', 1, 2 ** 31 - 1);
    const [replay, corpus] = [args.string('replay'), args.string('corpus')];
    if (corpus === '') throw new UsageError('--corpus needs the path of a folder');
    return runKit(context, async ({ kit, url, options, bar }) => {
      const files = args.all('messages').map((path) => readSamples(path.replace(/^@/, ''), '--messages', url));
      const messages = files.length > 0 ? (await abortable(Promise.all(files), context.signal)).flat() : undefined;
      const warning = describeBrokenJson(messages ?? []);
      if (warning) context.err.paragraph(warning, styled('yellow', 'framewire: '));
      return kit.fuzz(url, {
        ...options,
        ...{ messages, seed, runs, replay, corpus },
        onProgress: (progress) => bar.draw(progress, progress.shrinking ? 'shrinking a failure' : ''),
      });
    });
  },
};
