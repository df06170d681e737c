import fc from 'fast-check';
import { expect, it } from 'vitest';
import { HISTORY_SLACK, History } from '../../src/deflate/history';
import { FUZZ_TIMEOUT, noise, payloads, runs, settings, TAKEOVER } from './support';

it('holds no more than the one message it has seen', () => {
  const history = new History(TAKEOVER);
  expect(history.bytes.buffer.byteLength).toBe(0);
  history.append(noise(2048));
  expect(history.bytes.buffer.byteLength).toBe(2048);
});

it('always has the last window of bytes, in bounded memory', { timeout: FUZZ_TIMEOUT }, () => {
  const property = fc.property(settings, fc.array(payloads(50_000)), (agreed, pieces) => {
    const history = new History(agreed);
    let expected = Buffer.alloc(0);
    for (const piece of pieces) {
      history.append(piece);
      expected = Buffer.concat([expected, piece]).subarray(-history.windowSize);
      expect(expected.equals(history.window())).toBe(true);
      expect(history.bytes.length).toBeLessThanOrEqual(history.windowSize + HISTORY_SLACK);
    }
  });
  fc.assert(property, runs(100));
});
