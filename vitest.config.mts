import { defineConfig } from 'vitest/config';

const timeouts = { testTimeout: 30_000, hookTimeout: 30_000 };

export default defineConfig({
  test: {
    projects: [
      { test: { name: 'unit', include: ['test/**/*.test.ts'], exclude: ['test/system/**'], ...timeouts } },
      {
        // The same tests again, without Node's internals and without WebAssembly.
        test: {
          name: 'portable',
          include: ['test/{frame,conn,client,server,ws}/**/*.test.ts'],
          env: { FRAMEWIRE_PORTABLE: '1' },
          ...timeouts,
        },
      },
      { test: { name: 'system', include: ['test/system/**/*.test.ts'], testTimeout: 120_000, hookTimeout: 600_000 } },
    ],
  },
});
