// Conversations that test the application: the user's samples, in any order and mutated.
import type { Arbitrary } from 'fast-check';
import type { AnyArbitrary } from '../arbitraries';
import { violatingFinale } from '../arbitraries/conversation';
import { chunking, closing, control, fragmentation } from '../arbitraries/parts';
import { fastCheck } from '../fast-check';
import { FuzzError } from '../fuzz-error';
import { DEFLATE } from '../handshake/negotiation';
import { Mutator } from '../mutate/message';
import { Random } from '../mutate/random';
import { Sweep } from '../mutate/sweep';
import type { Step } from '../play/steps';
import { frameOfMessage, type Message, type RawFrame } from '../raw-frame';
import { draw, type Plan, type Planner } from './plan';

export type Samples = readonly Message[] | AnyArbitrary<Message>;

/** The first runs send nothing, then each of this many samples alone, and then the samples in order. */
export const SAMPLES_TRIED_ALONE = 6;
const SAMPLES_PER_DRAW = 4;
/** How many samples before and after a mutated one are sent with it. */
const CONTEXT = 6;
const BURSTS = [3, 6, 12, 35, 110, 260];
const MAX_BURST_BYTES = 200_000;

/** The samples of one run, and the two ways of changing them. */
interface Material {
  mutator: Mutator;
  sweep: Sweep;
  /** Their order means something, unlike that of samples from an arbitrary. */
  isRecording: boolean;
}

/** Checks the option. An arbitrary gives each run new samples. */
export function sampleSource(messages: Samples): (random: Random) => Material {
  const materialOf = (values: readonly unknown[]): Material => {
    const samples = values.map((value) => frameOfMessage(value, 'messages'));
    return { mutator: new Mutator(samples), sweep: new Sweep(samples), isRecording: Array.isArray(messages) };
  };
  if (Array.isArray(messages) && messages.length > 0) {
    // A recording repeats its heartbeats, which should not outweigh the other messages.
    const material = materialOf([...new Set(messages)]);
    return () => material;
  }
  if (typeof (messages as Partial<Arbitrary<Message>> | null)?.generate !== 'function') {
    throw new FuzzError('ERR_FUZZ_INVALID_OPTION', 'messages must be an array of at least one sample, or an arbitrary');
  }
  return (random) => materialOf(draw(random, messages as Arbitrary<Message>, SAMPLES_PER_DRAW));
}

export function applicationPlanner(seed: number, source: (random: Random) => Material, canCompress: boolean): Planner {
  const framing = fastCheck().record({
    sizes: fragmentation(),
    between: fastCheck().array(control(), { maxLength: 1 }),
  });
  const [writes, closings, violations] = [chunking(), closing(), violatingFinale('any', false)];

  return (run): Plan => {
    const random = new Random(seed, run);
    const { mutator, sweep, isRecording } = source(random);
    const { samples } = mutator;
    const opening = [[], ...samples.slice(0, SAMPLES_TRIED_ALONE).map((sample) => [sample]), samples.slice(0, 100)];
    if (run < opening.length) {
      const isSession = isRecording && run === opening.length - 1;
      return { hasOwnMessages: true, isSession, steps: opening[run].map((frame) => ({ frame })), chunks: [] };
    }

    // Two runs in three take the next step of the sweep, for as long as that lasts.
    const turn = run - opening.length;
    const swept = turn % 3 === 2 ? undefined : sweep.at(turn - Math.floor(turn / 3));
    const messages = swept ? inContext(samples, swept.sample, swept.mutant) : sequence(random, mutator);
    const offer = canCompress && random.oneIn(3) ? DEFLATE : undefined;
    const steps = messages.map((frame): Step => {
      const deflate = offer && !random.oneIn(3) ? 'usual' : undefined;
      return { frame, deflate, ...(random.oneIn(Math.max(3, messages.length)) && draw(random, framing)[0]) };
    });
    // A peer may leave in any way, and the code that cleans up after it has faults too.
    const ending = random.weighted<RawFrame[] | 'hang-up'>(
      [13, () => []],
      [swept ? 0 : 1, () => 'hang-up'],
      [swept ? 0 : 1, () => draw(random, closings)],
      [swept ? 0 : 1, () => draw(random, violations)[0].frames],
    );
    const chunks = random.oneIn(3) ? draw(random, writes)[0] : [];
    if (ending === 'hang-up') return { hasOwnMessages: true, offer, steps, chunks, hangUp: true };
    return { hasOwnMessages: true, offer, steps: [...steps, ...ending.map((frame) => ({ frame }))], chunks };
  };
}

/** The samples before one set up the state that it needs. The first two of a long recording are often a login. */
function neighbours(samples: RawFrame[], at: number): { before: RawFrame[]; after: RawFrame[] } {
  const before = samples.slice(0, at).filter((_, index) => index < 2 || index >= at - CONTEXT);
  return { before, after: samples.slice(at + 1, at + 1 + CONTEXT) };
}

/** A bad value that was stored does its harm when a later message reads it, so the session goes on and starts over. */
function inContext(samples: RawFrame[], at: number, mutant: RawFrame): RawFrame[] {
  const { before, after } = neighbours(samples, at);
  return [...before, mutant, ...after, ...before, samples[at]];
}

function sequence(random: Random, mutator: Mutator): RawFrame[] {
  const { samples } = mutator;
  const at = random.below(samples.length);
  const sample = samples[at];
  const { before, after } = neighbours(samples, at);
  const mutant = () => mutator.mutate(random, sample);
  const anyOrder = () => Array.from({ length: 1 + random.below(8) }, () => random.pick(samples));
  const burst = () => {
    const unit = random.oneIn(3) ? [sample, random.pick(samples)] : [sample];
    const most = Math.ceil(MAX_BURST_BYTES / (1 + unit[0].payload.length + (unit[1]?.payload.length ?? 0)));
    return new Array<RawFrame[]>(Math.min(random.pick(BURSTS), most)).fill(unit).flat();
  };
  return random.weighted(
    [6, () => [...before, mutant(), ...after, ...anyOrder()]],
    [3, () => [...before, sample, mutant(), mutant(), mutant(), ...after]],
    [2, () => [mutant()]],
    [4, () => anyOrder().map((message) => (random.oneIn(2) ? mutator.mutate(random, message) : message))],
    [3, anyOrder],
    [2, () => [...before, sample, ...anyOrder()]],
    [3, () => mutator.mutateEverywhere(random, [...before, sample, ...after])],
    [3, () => [...before, ...burst(), ...after]],
  );
}
