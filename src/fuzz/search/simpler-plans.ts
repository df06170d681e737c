// Simpler forms of a conversation. The model can judge any frames, so none of them has to stay valid.
import { DEFLATE } from '../handshake/negotiation';
import { shorterLists, simplerMessages } from '../mutate/simplify';
import type { Step } from '../play/steps';
import type { Plan } from './plan';

/** The boldest come first. A replay path counts them, so their order has to be the same every time. */
export function* simplerPlans(plan: Plan): Generator<Plan> {
  const { steps, chunks, offer } = plan;
  if (chunks.length > 0) yield { ...plan, chunks: [] };
  if (plan.hangUp) yield { ...plan, hangUp: undefined };
  if (offer) yield { ...plan, offer: undefined, steps: steps.map((step) => ({ ...step, deflate: undefined })) };
  if (offer && offer !== DEFLATE) yield { ...plan, offer: DEFLATE };
  for (const fewer of shorterLists(steps)) yield { ...plan, steps: fewer };
  if (chunks.length > 1) for (const size of new Set(chunks)) yield { ...plan, chunks: [size] };
  for (const [index, step] of steps.entries()) {
    for (const simpler of simplerSteps(step)) yield { ...plan, steps: steps.with(index, simpler) };
  }
}

function* simplerSteps(step: Step): Generator<Step> {
  const { frame, sizes = [], deflate, between = [] } = step;
  if (sizes.length > 0) yield { frame, deflate };
  if (deflate) yield { ...step, deflate: undefined };
  if (deflate && deflate !== 'usual') yield { ...step, deflate: 'usual' };
  if (between.length > 0) for (const fewer of shorterLists(between)) yield { ...step, between: fewer };
  if (frame.maskKey !== undefined) yield { ...step, frame: { ...frame, maskKey: undefined } };
  for (const [index, size] of sizes.entries()) {
    // Joining two fragments leaves the other boundaries where they were.
    const joined = index + 1 < sizes.length ? [size + sizes[index + 1]] : [];
    if (sizes.length > 1) yield { ...step, sizes: sizes.toSpliced(index, 2, ...joined) };
    for (const smaller of new Set([1, size >> 1].filter((other) => other < size))) {
      yield { ...step, sizes: sizes.with(index, smaller) };
    }
  }
  for (const simpler of simplerMessages(frame)) yield { ...step, frame: simpler };
}

/** Follows the rest of a replay path. Undefined if the path leads nowhere. */
export function followPath(start: Plan, path: number[]): Plan | undefined {
  let plan: Plan | undefined = start;
  for (const wanted of path) {
    const candidates: Iterator<Plan, undefined> = simplerPlans(plan);
    for (let index = 0; plan && index <= wanted; index++) plan = candidates.next().value;
    if (!plan) return undefined;
  }
  return plan;
}
