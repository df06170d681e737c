import { availableParallelism } from 'node:os';
import { defineConfig } from 'vitest/config';
import { BaseSequencer, type TestSpecification } from 'vitest/node';

const LONG = 'test/**/*.long.test.ts';
const SYSTEM = 'test/system/**';

// Starting a process and loading the sources costs more than the tests of most files do, so a worker runs many files.
// A test must therefore undo what it changes in the process. Mocking a module is for the 'long' project only.
const SHARED_WORKERS = { isolate: false, restoreMocks: true, unstubEnvs: true };
const QUICK = { testTimeout: 30_000, hookTimeout: 30_000 };
const PATIENT = { testTimeout: 120_000, hookTimeout: 120_000 };

const projects = [
  { name: 'system', include: [`${SYSTEM}/*.test.ts`], testTimeout: 120_000, hookTimeout: 600_000 },
  { name: 'long', include: [LONG], exclude: [SYSTEM], ...PATIENT },
  { name: 'unit', include: ['test/**/*.test.ts'], exclude: [SYSTEM, LONG], ...SHARED_WORKERS, ...QUICK },
  {
    // The engine's tests again, without Node's internals and without WebAssembly.
    name: 'portable',
    include: ['test/{frame,conn,promise,client,server,ws}/**/*.test.ts'],
    env: { FRAMEWIRE_PORTABLE: '1' },
    ...SHARED_WORKERS,
    ...PATIENT,
  },
];

/** Starts the projects in the order above, the slowest first, so that a run does not end with one file on one core. */
class SlowestFirst extends BaseSequencer {
  override async sort(files: TestSpecification[]): Promise<TestSpecification[]> {
    const rank = (file: TestSpecification): number => projects.findIndex(({ name }) => name === file.project.name);
    return (await super.sort(files)).sort((one, other) => rank(one) - rank(other));
  }
}

export default defineConfig({
  test: {
    // The tests spend about half of their time waiting for sockets and timers.
    maxWorkers: Math.min(2 * availableParallelism(), 8),
    sequence: { sequencer: SlowestFirst },
    projects: projects.map((test) => ({ test })),
  },
});
