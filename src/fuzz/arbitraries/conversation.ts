import type { Arbitrary } from 'fast-check';
import { fastCheck } from '../fast-check';
import { FuzzError } from '../fuzz-error';
import type { Compression } from '../model/inflate';
import { framesOf, type Step } from '../play/steps';
import { compressor, DEFLATE_STYLES, type RawFrame } from '../raw-frame';
import { faults, type PlantedViolation } from './faults';
import { chunking, closing, control, fragmentation, message } from './parts';

/** All that one side sends after the handshake. It suits either role, since masking is left to `encodeFrames()`. */
export interface Conversation {
  frames: RawFrame[];
  /** The sizes of the writes, repeated as needed. Empty for one write. */
  chunks: number[];
  /** The frames are only right on a connection that agreed on permessage-deflate. */
  compression: boolean;
  /** The rule that its last frames break, if any. */
  violation?: PlantedViolation;
}

export interface ConversationOptions {
  /** The one rule to break, or `any` for one at random. Default: none. */
  violation?: PlantedViolation | 'any';
  /** Whether permessage-deflate was agreed, or its parameters for the sender. Default false. */
  compression?: boolean | Compression;
}

type Finale = Pick<Conversation, 'frames' | 'violation'>;

/** Messages, fragmented and interleaved with pings and pongs, that may end in a close frame or a violation. */
export function conversation({ violation, compression = false }: ConversationOptions = {}): Arbitrary<Conversation> {
  const isCompressed = Boolean(compression);
  const finale = violation ? violatingFinale(violation, isCompressed) : validFinale();
  return fastCheck()
    .tuple(steps(isCompressed), finale, chunking())
    .map(([body, end, chunks]) => ({
      ...end,
      frames: [...framesOf(body, compressor(typeof compression === 'object' ? compression : {})), ...end.frames],
      chunks,
      compression: isCompressed,
    }));
}

/** Valid messages, pings and pongs. */
export function steps(compression: boolean): Arbitrary<Step[]> {
  const fc = fastCheck();
  const anyFraming = fc.record({
    frame: message(),
    sizes: fragmentation(),
    deflate: compression ? fc.constantFrom(undefined, undefined, 'usual', ...DEFLATE_STYLES) : fc.constant(undefined),
    between: fc.array(control(), { maxLength: 2 }),
  });
  // ws misreads a final block that later fragments follow. No sender does that, and it would end every run against ws.
  const messageStep = anyFraming.map((step) => (step.deflate === 'final' ? { ...step, sizes: [] } : step));
  const step = fc.oneof(fc.record({ frame: control() }), { weight: 3, arbitrary: messageStep });
  return fc.array(step, { maxLength: 6 });
}

export function validFinale(): Arbitrary<Finale> {
  const fc = fastCheck();
  // Most conversations stay open, since a target that has received a close frame no longer has to reply.
  const open = { weight: 3, arbitrary: fc.constant<Finale>({ frames: [] }) };
  const closed = closing().map((frame) => ({ frames: [frame] }));
  return fc.oneof({ withCrossShrink: true }, open, closed);
}

export function violatingFinale(wanted: PlantedViolation | 'any', compression: boolean): Arbitrary<Finale> {
  const choices = Object.entries(faults(compression))
    .filter(([name]) => wanted === 'any' || wanted === name)
    .map(([name, fault]) => fault.map((frames) => ({ frames, violation: name as PlantedViolation })));
  if (choices.length > 0) return fastCheck().oneof(...choices);
  const message = `"${wanted}" is not a violation that can be planted${compression ? '' : ' without compression'}`;
  throw new FuzzError('ERR_FUZZ_INVALID_OPTION', message);
}
