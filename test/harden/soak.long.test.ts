// Hundreds of connections at once, with every byte and the memory held checked. `npm run fuzz` runs it for longer.
import { execFile } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { expect, test } from 'vitest';
import { SCALE, SEED } from '../support/seeds';

const MIB = 2 ** 20;

test.each(['0', '1'])(
  'a soak finds no wrong byte and holds little memory, with FRAMEWIRE_PORTABLE=%s',
  async (FRAMEWIRE_PORTABLE) => {
    const program = fileURLToPath(new URL('soak.ts', import.meta.url));
    const args = ['--expose-gc', '--import', 'tsx', program, String(SEED), String(Math.ceil(SCALE / 5))];
    const options = { env: { ...process.env, FRAMEWIRE_PORTABLE }, timeout: 100_000 * Math.ceil(SCALE / 5) };
    const report = JSON.parse((await promisify(execFile)(process.execPath, args, options)).stdout);
    expect(report.faults, `FUZZ_SEED=${SEED}`).toEqual([]);
    for (const [what, count] of Object.entries(report.counts)) expect(count, what).toBeGreaterThan(0);
    expect(report.mostHeld).toBeLessThan(48 * MIB);
    expect(report.heldAtEnd).toBeLessThan(12 * MIB);
    if (SCALE > 1) process.stdout.write(`${JSON.stringify(report)}\n`);
  },
  110_000 * Math.ceil(SCALE / 5),
);
