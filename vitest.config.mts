import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';

const LONG = 'test/**/*.long.test.ts';
const timeouts = { testTimeout: 30_000, hookTimeout: 30_000 };

export default defineConfig({
  test: {
    // The tests mostly wait, so even on two cores two files run at once.
    maxWorkers: Math.max(2, availableParallelism() - 1),
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/system/**', LONG], ...timeouts } },
      {
        // The same tests again, without Node's internals and without WebAssembly.
        test: {
          name: 'portable',
          include: ['test/{frame,conn,promise,client,server,ws}/**/*.test.ts'],
          exclude: [LONG],
          env: { FRAMEWIRE_PORTABLE: '1' },
          ...timeouts,
        },
      },
      {
        test: {
          name: 'long',
          include: [LONG],
          exclude: ['test/system/**'],
          testTimeout: 120_000,
          hookTimeout: 120_000,
        },
      },
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], testTimeout: 120_000, hookTimeout: 600_000 } },
    ],
  },
});
