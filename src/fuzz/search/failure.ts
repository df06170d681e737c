import type { Role } from '../model/model';
import { Opcode } from '../model/parse';
import { encodeFrames, isMessage } from '../raw-frame';
import { describeFrame } from '../report/describe';
import type { FuzzFailure } from '../report/report';
import type { Outcome } from './player';

/** An outcome as the report has it. `sender` is the kit's own role. */
export function describeFailure(
  { plan, path, file, verdict, failures, unrepeatable }: Outcome,
  sender: Role,
): FuzzFailure {
  // A conversation that was interrupted has left no record, so its plan stands in for that.
  const planned = verdict.trace ? [] : plan.steps.map(({ frame }) => frame);
  const { frames = planned, chunks = [], compression = plan.offer !== undefined, violation } = verdict.sent ?? {};
  const whole = plan.hasOwnMessages && !violation ? plan.steps.map(({ frame }) => frame).filter(isMessage) : undefined;
  const messages = whole?.map(({ opcode, payload }) =>
    opcode === Opcode.text
      ? { type: 'text' as const, data: payload.toString() }
      : { type: 'binary' as const, data: payload.toString('hex') },
  );
  return {
    findings: failures,
    ...(violation && { violation }),
    compression,
    frames: frames.map((frame) => ({
      description: describeFrame(frame),
      hex: encodeFrames([frame], sender).toString('hex'),
    })),
    ...(messages && { messages }),
    chunks,
    ...(plan.hangUp && { hangUp: true }),
    ...(plan.case !== undefined && { case: plan.case }),
    ...(unrepeatable && { unrepeatable }),
    replay: path.join(':'),
    ...(file !== undefined && { file }),
  };
}
