// Runs the property tests for long: FUZZ_SCALE times their usual number of cases, from FUZZ_SEED or a random seed.
// Arguments go to vitest in place of the usual folders, as in `npm run fuzz -- test/harden/decoder`.
import { spawnSync } from 'node:child_process';
import { randomInt } from 'node:crypto';
import { fileURLToPath } from 'node:url';

const FOLDERS = ['test/harden', 'test/frame', 'test/handshake', 'test/deflate'];
const { FUZZ_SCALE = '100', FUZZ_SEED = String(randomInt(2 ** 31)) } = process.env;
if (!(Number(FUZZ_SCALE) > 0 && Number.isFinite(Number(FUZZ_SCALE))) || !/^-?\d+$/.test(FUZZ_SEED)) {
  console.error('FUZZ_SCALE must be a positive number, and FUZZ_SEED an integer');
  process.exit(2);
}

function run(...args) {
  const cwd = fileURLToPath(new URL('..', import.meta.url));
  const env = { ...process.env, FUZZ_SCALE, FUZZ_SEED };
  return spawnSync(process.execPath, args, { cwd, env, stdio: 'inherit' }).status ?? 1;
}

const command = `FUZZ_SCALE=${FUZZ_SCALE} FUZZ_SEED=${FUZZ_SEED} npm run fuzz`;
const chosen = process.argv.length > 2 ? process.argv.slice(2) : FOLDERS;
console.log(command);
process.exitCode =
  run('scripts/build.mjs') ||
  run(
    'node_modules/vitest/vitest.mjs',
    'run',
    '--project=unit',
    '--project=long',
    '--no-file-parallelism',
    '--bail=1',
    '--reporter=verbose',
    '--testTimeout=0',
    ...chosen,
  );
if (process.exitCode !== 0) console.error(`To repeat this run: ${command}`);
