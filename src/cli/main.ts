#!/usr/bin/env node
import { readFileSync } from 'node:fs';
import { join } from 'node:path';
import { ProbeError } from '../probe/probe-error';
import { abortable } from '../support/abort';
import type { Command, Context } from './command';
import { check, fuzz } from './commands/conformance';
import { connect } from './commands/connect';
import { echo } from './commands/echo';
import { ping } from './commands/ping';
import { stat } from './commands/stat';
import { stream } from './commands/stream';
import { explain } from './explain';
import { ExitCode, UsageError } from './failure';
import { Args, closest, type Flags } from './input/args';
import { wscatAdvice } from './input/wscat';
import { commandHelp, overview } from './output/help';
import { event, measurementFields } from './output/json';
import { Output, styled } from './output/output';

const COMMANDS: Readonly<Record<string, Command>> = { stat, stream, ping, connect, echo, check, fuzz };
const COMMON_FLAGS: Flags = { help: { short: 'h', help: '' }, version: { help: '' } };

const stop = new AbortController();
const out = new Output(process.stdout, () => stop.abort());
const err = new Output(process.stderr);

function isCommand(name: string | undefined): name is string {
  return name !== undefined && Object.hasOwn(COMMANDS, name);
}

async function dispatch(argv: string[]): Promise<ExitCode> {
  if (argv[0] === 'help') return dispatch([...argv.slice(1), '--help']);
  if (argv.length === 0) {
    err.lines(overview(COMMANDS));
    return ExitCode.Usage;
  }
  const isNamed = isCommand(argv[0]);
  const name = isNamed ? argv[0] : 'stat';
  const command = COMMANDS[name];
  if (!isNamed) refuseMistypedCommand(argv);
  const args = new Args(argv.slice(isNamed ? 1 : 0), Object.assign({}, COMMON_FLAGS, ...Object.values(command.flags)));

  if (args.has('help')) out.lines(isNamed ? commandHelp(name, command) : overview(COMMANDS));
  else if (args.has('version')) out.line(JSON.parse(readFileSync(join(__dirname, '../package.json'), 'utf8')).version);
  else {
    const [first, second] = args.positionals;
    const extra = command.takesUrl ? second : first;
    if (!isNamed && isCommand(first)) throw new UsageError(`The command goes first: framewire ${first} [flags]`);
    if (extra !== undefined) throw new UsageError(`Unexpected argument "${extra}". See framewire ${name} --help.`);
    if (command.takesUrl && !first) {
      // In `framewire -c URL`, the URL has been taken for the value of --count.
      const advice = argv[0] === '-c' ? `. ${wscatAdvice('-c')}` : '';
      throw new UsageError(`A URL is missing: framewire ${name} URL${advice}`);
    }
    return run(command, { args, out, err, signal: stop.signal });
  }
  return ExitCode.Ok;
}

/** A single word may be a host name. If a second argument follows it, it was meant as a command. */
function refuseMistypedCommand([word, next]: string[]): void {
  if (!/^[a-z]+$/.test(word) || word === 'localhost' || next === undefined || next.startsWith('-')) return;
  const meant = word === 'listen' ? 'echo' : closest(word, Object.keys(COMMANDS));
  throw new UsageError(`Unknown command "${word}". ${meant ? `Did you mean ${meant}?` : 'See framewire --help.'}`);
}

async function run(command: Command, context: Context): Promise<ExitCode> {
  try {
    await abortable(context.args.expand(), context.signal);
    return await command.run(context);
  } catch (error) {
    if (stop.signal.aborted && error === stop.signal.reason) return ExitCode.Interrupted;
    if (context.args.string('format') === 'json' && !(error instanceof UsageError)) {
      const { code, message } = explain(error);
      const soFar = error instanceof ProbeError && { phase: error.phase, ...measurementFields(error.measurement) };
      out.json(event('error', { code, message, ...soFar }));
    }
    throw error;
  }
}

function complain(error: unknown): ExitCode {
  const { message, exitCode } = explain(error);
  err.paragraph(message, styled('red', 'framewire: '));
  return exitCode;
}

async function main(): Promise<void> {
  for (const signal of ['SIGINT', 'SIGTERM'] as const) {
    process.on(signal, () => (stop.signal.aborted ? process.exit(ExitCode.Interrupted) : stop.abort()));
  }
  let exitCode = await dispatch(process.argv.slice(2)).catch(complain);
  await out.flushed();
  const isReaderGone = out.error?.code === 'EPIPE' || out.error?.code === 'ECONNRESET';
  if (out.error && !isReaderGone) exitCode = complain(new Error(`Cannot write to stdout: ${out.error.message}`));
  await err.flushed();
  // An open stdin, or work that Ctrl-C left behind, must not keep the process alive.
  process.exit(exitCode);
}

void main();
