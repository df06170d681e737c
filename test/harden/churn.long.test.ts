import { test } from 'vitest';
import { SCALE } from '../support/seeds';
import { FACES } from './capped';
import { expectFlatHeap } from './churn';

const CYCLES = Math.min(Math.ceil(2000 * SCALE), 100_000);

test.each(FACES)(`${CYCLES} connect and close cycles leave the heap flat on the %s face`, async (face) => {
  await expectFlatHeap(face, CYCLES);
});
