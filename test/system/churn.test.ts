import { test } from 'vitest';
import { FACES } from '../harden/capped';
import { expectFlatHeap } from '../harden/churn';

test.each(FACES)(
  '100,000 connect and close cycles leave the heap flat on the %s face',
  { timeout: 900_000 },
  async (face) => {
    console.log(`${face}: grew by ${await expectFlatHeap(face, 100_000)} bytes`);
  },
);
