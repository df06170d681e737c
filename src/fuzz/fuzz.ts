import { randomInt } from 'node:crypto';
import type { Arbitrary } from 'fast-check';
import { type Conversation, conversation } from './arbitraries/conversation';
import { fastCheck } from './fast-check';
import { type Finding, isFailure, must, rfc6455, type Verdict } from './finding';
import { assertInteger, FuzzError } from './fuzz-error';
import { DEFLATE } from './handshake/negotiation';
import type { Compression } from './model/inflate';
import { converse, isUnreachable, reach } from './play/scenario';
import { encodeFrames } from './raw-frame';
import { describeFrame } from './report/describe';
import type { FuzzFailure, FuzzReport, Progress } from './report/report';
import { resolveTarget, type ServerTarget, type Target, type TargetOptions } from './target/target';

export interface FuzzOptions extends TargetOptions {
  /** A 32-bit integer. Default: a random one, which the report names. */
  seed?: number;
  /** Default 1000. */
  runs?: number;
  /** The `replay` of a failure. With the same seed, plays only that conversation. */
  replay?: string;
  /** A missed SHOULD is a failure too. */
  strict?: boolean;
  /** How long to spend making a failure smaller, in milliseconds. Default 20000. */
  shrinkTime?: number;
  /** Called after each conversation. */
  onProgress?(progress: Progress & { shrinking: boolean }): void;
}

interface Failure {
  played: Conversation;
  findings: Finding[];
}

/** Plays random conversations to a server, each on a connection of its own, until one goes against the model. */
export async function fuzz(server: ServerTarget, options: FuzzOptions = {}): Promise<FuzzReport> {
  const { seed = randomInt(2 ** 31), replay, strict = false, shrinkTime = 20_000 } = options;
  const total = replay === undefined ? (options.runs ?? 1000) : 1;
  assertInteger('seed', seed, -(2 ** 31));
  assertInteger('runs', total, 1);
  assertInteger('shrinkTime', shrinkTime, 0);
  if (replay !== undefined && (options.seed === undefined || !/^\d+(:\d+)*$/.test(replay))) {
    throw new FuzzError('ERR_FUZZ_INVALID_OPTION', 'replay must look like "12:0:3", and needs the seed of its run');
  }
  const target = resolveTarget(server, options);
  if (target.role !== 'server') throw new FuzzError('ERR_FUZZ_INVALID_TARGET', 'fuzz() takes only servers');
  const fc = fastCheck();
  const start = performance.now();
  const probe = await reach(target, DEFLATE);
  // If the offer got a wrong answer, keep making it, so that a conversation fails on it and can be replayed.
  const compression = probe.agreement?.client ?? (probe.findings.length > 0 ? {} : undefined);

  const warnings = new Map<string, Finding>();
  let [runs, skipped, deadline] = [0, 0, Infinity];
  let failure: Failure | undefined;
  let previous: Conversation | undefined;
  let crash: Failure | undefined;

  async function holds(played: Conversation): Promise<boolean> {
    // To stop shrinking, pass every smaller candidate. That keeps the path to the last failure valid.
    if (performance.now() >= deadline) return true;
    const verdict = await play(target, played).catch((error: unknown) => {
      if (!isUnreachable(error)) throw error;
      const findings = [must(rfc6455('10.7'), `stopped accepting connections. ${error.message}`)];
      crash = { played: previous ?? played, findings };
      deadline = 0;
    });
    if (!verdict) return failure !== undefined;
    previous = played;
    if (!failure) runs++;
    if (!failure && verdict.skipped) skipped++;

    const failed = isFailure(verdict.findings, strict);
    if (failed) {
      failure = { played, findings: verdict.findings };
      deadline = Math.min(deadline, performance.now() + shrinkTime);
    } else {
      for (const finding of verdict.findings) warnings.set(finding.section, warnings.get(finding.section) ?? finding);
    }
    options.onProgress?.({ done: runs, total, shrinking: failure !== undefined });
    return !failed;
  }

  let thrown: { error: unknown } | undefined;
  const all = conversations(compression);
  const property = fc.asyncProperty(replay === undefined ? all : fc.constant(recall(all, seed, replay)), (played) =>
    holds(played).catch((error: unknown) => {
      thrown = { error };
      deadline = 0;
      return false;
    }),
  );
  const result = await fc.check(property, { seed, numRuns: total });
  if (thrown) throw thrown.error;

  // A server that went down between two conversations is blamed on the earlier one.
  const path = replay ?? (failure && result.counterexamplePath) ?? String(Math.max(0, runs - 1));
  const worst = failure ?? crash;
  return {
    kind: 'fuzz',
    ok: !worst && skipped < runs,
    target: target.label,
    seed,
    echo: target.echo,
    strict,
    runs,
    skipped,
    warnings: [...warnings.values()],
    ...(worst && { failure: describeFailure(worst, path) }),
    ms: Math.round(performance.now() - start),
  };
}

/** Half of them are valid, and half of them use compression if the server has it. */
function conversations(compression: Compression | undefined): Arbitrary<Conversation> {
  const modes = compression ? [false, compression] : [false];
  return fastCheck().oneof(
    ...modes.flatMap((mode) => [
      conversation({ compression: mode }),
      conversation({ compression: mode, violation: 'any' }),
    ]),
  );
}

function recall(all: Arbitrary<Conversation>, seed: number, path: string): Conversation {
  let cause: unknown;
  try {
    const [found] = fastCheck().sample(all, { seed, path, numRuns: 1 });
    if (found) return found;
  } catch (error) {
    cause = error;
  }
  throw new FuzzError('ERR_FUZZ_INVALID_OPTION', `replay "${path}" is not from a run with seed ${seed}`, { cause });
}

function play(target: Target, { frames, chunks, compression }: Conversation): Promise<Verdict> {
  return converse(target, { frames, chunks, deflate: compression ? DEFLATE : undefined });
}

function describeFailure({ played, findings }: Failure, replay: string): FuzzFailure {
  const { violation, compression, chunks } = played;
  const frames = played.frames.map((frame) => ({
    description: describeFrame(frame),
    hex: encodeFrames([frame], 'client').toString('hex'),
  }));
  return { findings, ...(violation && { violation }), compression, frames, chunks, replay };
}
