import { test } from 'vitest';
import { APIS } from '../harden/capped';
import { expectFlatHeap } from '../harden/churn';

test.each(APIS)(
  '100,000 connect and close cycles leave the heap flat on the %s API',
  { timeout: 900_000 },
  async (api) => {
    console.log(`${api}: grew by ${await expectFlatHeap(api, 100_000)} bytes`);
  },
);
