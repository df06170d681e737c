import type { ExitCode } from './failure';
import type { Args, Flags } from './input/args';
import type { Output } from './output/output';

export interface Context {
  readonly args: Args;
  /** Stdout, which gets the data. */
  readonly out: Output;
  /** Stderr, which gets notes and errors. */
  readonly err: Output;
  /** Aborts on Ctrl-C, on SIGTERM, and when the reader of stdout has gone. */
  readonly signal: AbortSignal;
}

export interface Command {
  readonly takesUrl: boolean;
  /** One line for the list of commands. */
  readonly summary: string;
  readonly description: string;
  /** The flags in groups. Each key is a heading in the help. */
  readonly flags: Readonly<Record<string, Flags>>;
  readonly examples: readonly string[];
  run(context: Context): Promise<ExitCode>;
}

const FORMATS = ['text', 'json', 'raw'] as const;
export type Format = (typeof FORMATS)[number];

export const OUTPUT_FLAGS: Flags = {
  format: { value: 'FORMAT', help: 'text (default), json (an object a line) or raw' },
  quiet: { short: 'q', help: 'Print less' },
  verbose: { short: 'v', help: 'Print more: headers, and with -vv certificates' },
};

export interface Presentation {
  readonly format: Format;
  /** From -1 for -q to 2 for -vv. */
  readonly verbosity: number;
}

export function presentation(args: Args): Presentation {
  args.atMostOneOf('quiet', 'verbose');
  return { format: args.choice('format', FORMATS), verbosity: args.has('quiet') ? -1 : args.all('verbose').length };
}
