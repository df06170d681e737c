import { randomInt } from 'node:crypto';
import { allCases } from './cases';
import { fastCheck } from './fast-check';
import { Baseline } from './files/baseline';
import { readCorpus, saveToCorpus } from './files/corpus';
import { assertInteger, FuzzError } from './fuzz-error';
import { DEFLATE } from './handshake/negotiation';
import { otherRole } from './play/exchange';
import { isUnreachable, reach } from './play/scenario';
import { type RunOptions, Session } from './play/session';
import type { FuzzReport, Progress } from './report/report';
import { applicationPlanner, type Samples, sampleSource } from './search/application-plans';
import { describeFailure } from './search/failure';
import { LONGEST_WAIT } from './search/pace';
import type { Planner } from './search/plan';
import { Player, type Trial } from './search/player';
import { protocolPlanner } from './search/protocol-plans';
import { Search } from './search/search';
import { followPath } from './search/simpler-plans';
import { type ClientTarget, resolveTarget, type ServerTarget, type Target } from './target/target';

export interface FuzzOptions extends RunOptions {
  /**
   * Messages that the application understands, as an array of samples or a fast-check arbitrary. They are played in
   * sequences and mutated. Default: none, which tests the WebSocket protocol and not the application.
   */
  messages?: Samples;
  /** A 32-bit integer. Default: a random one, which the report names. */
  seed?: number;
  /** How many conversations to play, each on a connection of its own. Default 1000, or no limit if `time` is set. */
  runs?: number;
  /** The `replay` of a failure. With the same seed and options, plays only that conversation. Default: none. */
  replay?: string;
  /** The path of a folder. A failure is saved there, and what is there is played first. Default: none. */
  corpus?: string;
  /** How long to spend making a failure smaller, in milliseconds. Default 20000. */
  shrinkTime?: number;
  /** Called after each conversation. Default: none. */
  onProgress?(progress: Progress & { shrinking: boolean }): void;
}

/** Plays random conversations to a server or a client until one fails, and then makes that one as simple as it can. */
export async function fuzz(subject: ServerTarget | ClientTarget, options: FuzzOptions = {}): Promise<FuzzReport> {
  const { seed = randomInt(2 ** 31), replay, corpus, strict = false, shrinkTime = 20_000 } = options;
  const total = replay === undefined ? (options.runs ?? (options.time === undefined ? 1000 : Infinity)) : 1;
  assertInteger('seed', seed, -(2 ** 31));
  assertInteger('runs', options.runs ?? 1, 1);
  assertInteger('shrinkTime', shrinkTime, 0);
  if (replay !== undefined && (options.seed === undefined || !/^\d+(:\d+)*$/.test(replay))) {
    throw new FuzzError('ERR_FUZZ_INVALID_OPTION', 'replay must look like "12:0:3", and needs the seed of its run');
  }
  const target = resolveTarget(subject, options);
  const samples = options.messages === undefined ? undefined : sampleSource(options.messages);
  const cases = allCases(target.role, options.maxPayload);
  fastCheck();
  const baseline = await Baseline.open(options);
  const saved = corpus === undefined || replay !== undefined ? [] : await readCorpus(corpus);
  const start = performance.now();

  const { search, stopped } = await Session.run(target, options, async (session) => {
    const player = new Player(session, cases, strict);
    const search: Search = new Search(player, baseline, shrinkTime, (shrinking) =>
      options.onProgress?.({ done: search.runs, total, shrinking }),
    );
    const canCompress = (await session.unlessInterrupted(() => isCompressionWorthTesting(session.target))) ?? false;
    const planner = samples
      ? applicationPlanner(seed, samples, canCompress)
      : protocolPlanner(seed, cases, canCompress);

    if (replay === undefined) {
      await search.replay(saved.map((entry) => ({ ...entry, path: [] })));
      await search.explore(planner, total);
    } else await search.replay([recall(planner, seed, replay)]);
    await search.finish(samples && LONGEST_WAIT);
    return { search, stopped: session.stopped };
  });

  const { runs, skipped, replayed, failure } = search;
  if (stopped !== 'signal') await baseline.save();
  if (failure && corpus !== undefined) failure.file ??= await saveToCorpus(corpus, failure.plan, failure.failures);
  return {
    kind: 'fuzz',
    ok: !failure && skipped < runs && stopped !== 'signal' && stopped !== 'down',
    target: target.label,
    seed,
    echo: target.echo,
    strict,
    runs,
    skipped,
    replayed,
    warnings: [...search.warnings.values()],
    notes: failure ? [] : notesOn(search, samples !== undefined),
    ...(failure && { failure: describeFailure(failure, otherRole(target.role)), trace: failure.verdict.trace ?? [] }),
    ...(stopped && { stopped }),
    ms: Math.round(performance.now() - start),
  };
}

/** Opens the first connection. If the offer gets a wrong answer, the run keeps making it, so that it fails on it. */
async function isCompressionWorthTesting(target: Target): Promise<boolean> {
  try {
    const { agreement, findings } = await reach(target, DEFLATE);
    return agreement !== undefined || findings.length > 0;
  } catch (error) {
    // An error with a cause comes from the socket, and has nothing to do with the offer.
    if (!isUnreachable(error) || error.cause) throw error;
    await reach(target);
    return true;
  }
}

function recall(planner: Planner, seed: number, replay: string): Trial {
  const path = replay.split(':').map(Number);
  const plan = followPath(planner(path[0]), path.slice(1));
  if (plan) return { plan, path };
  throw new FuzzError(
    'ERR_FUZZ_INVALID_OPTION',
    `replay "${replay}" is not from a run with seed ${seed} and these options`,
  );
}

function notesOn({ refusals, ordinaryRuns, sessionRefusedWith }: Search, hasSamples: boolean): string[] {
  const refused = [...refusals.values()].reduce((sum, count) => sum + count, 0);
  // An application should refuse many of the mutations, but not the samples that it was given.
  if (refused <= ordinaryRuns * (hasSamples ? 0.95 : 0.5)) return notesOnSession(sessionRefusedWith);
  const [[code]] = [...refusals].sort(([, a], [, b]) => b - a);
  const fact = `The application closed ${refused} of the ${ordinaryRuns} valid conversations with a message, mostly with ${code}, so little of it was tested.`;
  const remedy = hasSamples
    ? 'If it needs a login first, give that with --prelude (the prelude option).'
    : 'Give samples of what it expects with --messages FILE (the messages option).';
  return [`${fact} ${remedy}`];
}

/** A mutation is sent after the samples before it, so one sample that is refused hides all that follow. */
function notesOnSession(code: number | undefined): string[] {
  // A session may well end in a logout, which closes normally.
  if (code === undefined || code === 1000 || code === 1005) return [];
  return [
    `The application closed with ${code} on the samples themselves, sent unchanged and in order. Those after the one that it refused were hardly tested, so correct or remove that one.`,
  ];
}
