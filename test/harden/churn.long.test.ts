import { test } from 'vitest';
import { SCALE } from '../support/seeds';
import { APIS } from './capped';
import { expectFlatHeap } from './churn';

const CYCLES = Math.min(Math.ceil(2000 * SCALE), 100_000);

test.each(APIS)(`${CYCLES} connect and close cycles leave the heap flat on the %s API`, async (api) => {
  await expectFlatHeap(api, CYCLES);
});
