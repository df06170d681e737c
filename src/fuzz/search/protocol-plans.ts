// Conversations that test the WebSocket library: any valid frames, often followed by a violation.
import { steps, validFinale, violatingFinale } from '../arbitraries/conversation';
import { chunking, closing, message } from '../arbitraries/parts';
import type { Case } from '../cases/case';
import { DEFLATE } from '../handshake/negotiation';
import { Random } from '../mutate/random';
import type { Step } from '../play/steps';
import { close, continuation, ping, type RawFrame } from '../raw-frame';
import { LATER_CLOSE_CODES } from '../samples';
import { draw, type Plan, type Planner } from './plan';

/** Every so many runs, one is a case of check(). So fuzz() sends all that check() does, handshakes included. */
const CASE_INTERVAL = 8;
/** A prime, so that stepping by it visits every case once, and soon visits every group. */
const CASE_STRIDE = 7919;

export function protocolPlanner(seed: number, cases: Case[], canCompress: boolean): Planner {
  const playable = cases.filter(({ name }) => canCompress || !name.startsWith('compression:'));
  const [plain, compressed] = [false, true].map((compression) => ({
    body: steps(compression),
    violation: violatingFinale('any', compression),
  }));
  const [valid, writes, messages, closings] = [validFinale(), chunking(), message(), closing()];

  /** Valid endings that a sender seldom produces. */
  function unusualEnding(random: Random): RawFrame[] {
    const [[first], [last]] = [draw(random, messages), draw(random, closings)];
    const unfinished = { ...first, fin: false };
    return random.pick([
      [last, first],
      [last, ping()],
      [last, close(1001)],
      [unfinished, last, continuation()],
      [unfinished, ping('a')],
      [close(random.pick(LATER_CLOSE_CODES))],
    ]);
  }

  return (run): Plan => {
    if (run % CASE_INTERVAL === CASE_INTERVAL - 1) {
      const index = (Math.abs(seed) + Math.floor(run / CASE_INTERVAL) * CASE_STRIDE) % playable.length;
      return { case: playable[index].name, steps: [], chunks: [] };
    }
    const random = new Random(seed, run);
    const offer = canCompress && random.oneIn(2) ? anyOffer(random) : undefined;
    const { body, violation } = offer ? compressed : plain;
    const ending = random.weighted(
      [8, () => draw(random, violation)[0].frames],
      [7, () => draw(random, valid)[0].frames],
      [1, () => unusualEnding(random)],
    );
    const finale = ending.map((frame): Step => ({ frame }));
    return { offer, steps: [...draw(random, body)[0], ...finale], chunks: draw(random, writes)[0] };
  };
}

function anyOffer(random: Random): string {
  if (!random.oneIn(3)) return DEFLATE;
  const parameters = ['server', 'client'].flatMap((side) => [
    `${side}_no_context_takeover`,
    `${side}_max_window_bits=${8 + random.below(8)}`,
  ]);
  return [DEFLATE, ...random.shuffled(parameters).filter(() => random.oneIn(2))].join('; ');
}
