import type { Arbitrary } from 'fast-check';
import { fastCheck } from '../fast-check';
import { FuzzError } from '../fuzz-error';
import type { Compression } from '../model/inflate';
import { compressor, fragment, type RawFrame } from '../raw-frame';
import { faults, type PlantedViolation } from './faults';
import { chunking, closing, control, fragmentation, message } from './parts';

/** All that one side sends after the handshake. It suits either role, since masking is left to `encodeFrames()`. */
export interface Conversation {
  frames: RawFrame[];
  /** The sizes of the writes, repeated as needed. Empty for one write. */
  chunks: number[];
  /** It takes for granted that permessage-deflate was agreed. */
  compression: boolean;
  violation?: PlantedViolation;
}

export interface ConversationOptions {
  /** The one rule to break, or `any` for one at random. Default: none. */
  violation?: PlantedViolation | 'any';
  /** Whether permessage-deflate was agreed, or its parameters for the sender. */
  compression?: boolean | Compression;
}

type Step = { control: RawFrame } | { message: RawFrame; sizes: number[]; compressed: boolean; inside: RawFrame[] };
type Finale = Pick<Conversation, 'frames' | 'violation'>;

/** Messages, fragmented and interleaved with pings and pongs, that may end in a close frame or a violation. */
export function conversation({ violation, compression = false }: ConversationOptions = {}): Arbitrary<Conversation> {
  const fc = fastCheck();
  const messageStep = fc.record({
    message: message(),
    sizes: fragmentation(),
    compressed: compression ? fc.boolean() : fc.constant(false),
    inside: fc.array(control(), { maxLength: 2 }),
  });
  const step = fc.oneof(fc.record({ control: control() }), { weight: 3, arbitrary: messageStep });
  const finale = violation ? violatingFinale(violation, Boolean(compression)) : validFinale();
  return fc.tuple(fc.array(step, { maxLength: 6 }), finale, chunking()).map(([steps, end, chunks]) => ({
    ...end,
    frames: [...framesOf(steps, typeof compression === 'object' ? compression : {}), ...end.frames],
    chunks,
    compression: Boolean(compression),
  }));
}

function framesOf(steps: Step[], compression: Compression): RawFrame[] {
  const compress = compressor(compression);
  return steps.flatMap((step) => {
    if ('control' in step) return [step.control];
    const fragments = fragment(step.compressed ? compress(step.message) : step.message, step.sizes);
    return fragments.flatMap((frame, index) => (frame.fin ? [frame] : [frame, ...step.inside.slice(index, index + 1)]));
  });
}

function validFinale(): Arbitrary<Finale> {
  const fc = fastCheck();
  // Most stay open, since a close frame excuses the target from every reply.
  const open = { weight: 3, arbitrary: fc.constant<Finale>({ frames: [] }) };
  const closed = closing().map((frame) => ({ frames: [frame] }));
  return fc.oneof({ withCrossShrink: true }, open, closed);
}

function violatingFinale(wanted: PlantedViolation | 'any', compression: boolean): Arbitrary<Finale> {
  const choices = Object.entries(faults(compression))
    .filter(([name]) => wanted === 'any' || wanted === name)
    .map(([name, fault]) => fault.map((frames) => ({ frames, violation: name as PlantedViolation })));
  if (choices.length > 0) return fastCheck().oneof(...choices);
  const message = `"${wanted}" is not a violation that can be planted${compression ? '' : ' without compression'}`;
  throw new FuzzError('ERR_FUZZ_INVALID_OPTION', message);
}
