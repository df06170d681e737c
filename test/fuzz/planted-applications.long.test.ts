// The measure of the mutator: how many planted faults it finds from one ordinary session.
import { expect, test } from 'vitest';
import { formatText, fuzz } from '../../src/fuzz';
import { SEED } from '../support/seeds';
import { eventApp, FAULTS, promiseApp, SAMPLES } from './fixtures/chat-app';

const OPTIONS = { messages: SAMPLES, seed: SEED, runs: 2000, timeout: 20_000, shrinkTime: 0 };

test.concurrent.each(FAULTS)('finds the fault "%s" within 2000 runs', async (fault) => {
  const { failure } = await fuzz(await promiseApp(fault), OPTIONS);
  expect(failure?.findings).toMatchObject([{ id: 'closed-1011' }]);
});

test.each([
  ['closes on a bad message', promiseApp],
  ['answers a bad message', eventApp],
])('never fails the correct application that %s', async (_name, app) => {
  const report = await fuzz(await app(), OPTIONS);
  expect(report, formatText(report)).toMatchObject({ ok: true, runs: 2000, skipped: 0, notes: [] });
});
