// What check and fuzz share: from flags to the kit's options, and from its report or error to an exit code.
import type { CheckOptions, FuzzError, Report } from '../../../fuzz';
import { probe } from '../../../probe/probe';
import { ProbeError } from '../../../probe/probe-error';
import { abortable } from '../../../support/abort';
import type { Context } from '../../command';
import { explain } from '../../explain';
import { ExitCode, Failure, UsageError } from '../../failure';
import type { Args } from '../../input/args';
import { tlsOptions } from '../../input/certificates';
import { dialOptions } from '../../input/dial-flags';
import { headersOf, originOf, protocolsOf } from '../../input/headers';
import { targetUrl } from '../../input/url';
import { ProgressBar } from './progress-bar';
import { type Kit, prepareReports } from './reports';
import { readPrelude } from './samples';

type SharedOptions = Omit<CheckOptions, 'only' | 'onProgress'>;
type Play = (setup: { kit: Kit; url: URL; options: SharedOptions; bar: ProgressBar }) => Promise<Report>;

const DEFAULT_TIMEOUT = 2000;

export async function runKit(context: Context, play: Play): Promise<ExitCode> {
  const { args, err, signal } = context;
  const url = targetUrl(args.positionals[0]);
  const options = { ...(await abortable(sharedOptions(args, url), signal)), signal };
  const publish = await prepareReports(context);
  const kit = await import('../../../fuzz/index.js');
  const bar = new ProgressBar(err, options.time);
  const report = await play({ kit, url, options, bar })
    .finally(() => bar.finish())
    .catch(async (error: unknown) => {
      throw error instanceof kit.FuzzError ? await toFailure(error, url, context) : error;
    });
  await publish(kit, report);
  if (report.stopped === 'signal') return ExitCode.Interrupted;
  return report.ok ? ExitCode.Ok : ExitCode.Failed;
}

async function sharedOptions(args: Args, url: URL): Promise<SharedOptions> {
  if (args.has('update-baseline') && !args.has('baseline')) {
    throw new UsageError('--update-baseline needs the file to write: --baseline FILE');
  }
  const origin = originOf(args);
  const protocols = protocolsOf(args).join(', ');
  return {
    echo: args.has('echo'),
    strict: args.has('strict'),
    allowRemote: args.has('allow-remote'),
    maxPayload: args.size('max-payload'),
    baseline: args.string('baseline'),
    updateBaseline: args.has('update-baseline'),
    time: args.duration('time', 1),
    timeout: args.duration('timeout', 1) ?? DEFAULT_TIMEOUT,
    prelude: await readPrelude(args.all('prelude'), url),
    headers: {
      ...headersOf(args),
      ...(origin && { Origin: origin }),
      ...(protocols && { 'Sec-WebSocket-Protocol': protocols }),
    },
    tls: await tlsOptions(args),
  };
}

async function toFailure({ code, message }: FuzzError, url: URL, context: Context): Promise<Failure> {
  if (code !== 'ERR_FUZZ_UNREACHABLE') return new UsageError(message.replace(/ \(\w+: true\)/, ''));
  return new Failure(code, (await diagnose(url, context)) ?? message, ExitCode.NoConnection);
}

/** Dials once more as stat does, which knows the usual causes and their remedies. Undefined if that gets through. */
async function diagnose(url: URL, { args, signal }: Context): Promise<string | undefined> {
  const timeout = args.duration('timeout') ?? DEFAULT_TIMEOUT;
  try {
    // A redirect could lead away from loopback.
    const opened = await probe(url, { ...(await dialOptions(args, url)), timeout, followRedirects: false, signal });
    opened.connection.terminate();
    return undefined;
  } catch (error) {
    signal.throwIfAborted();
    return error instanceof ProbeError ? explain(error).message : undefined;
  }
}
