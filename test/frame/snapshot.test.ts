import { execFileSync } from 'node:child_process';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { expect, onTestFinished, test } from 'vitest';

test('processes that start from one snapshot mask with keys of their own', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const [input, file, blob] = ['in.cjs', 'out.cjs', 'blob'].map((name) => join(folder, name));
  const codec = fileURLToPath(new URL('../../dist/frame.js', import.meta.url));
  writeFileSync(
    input,
    `const { encodeFrame } = require(${JSON.stringify(codec)});
    const frame = () => encodeFrame({ opcode: 2, payload: Buffer.alloc(300), mask: true }).toString('hex', 4, 8);
    frame();
    require('node:v8').startupSnapshot.setDeserializeMainFunction(() => console.log(frame(), frame()));`,
  );
  await build({ input, platform: 'node', output: { file, format: 'cjs' } });
  const node = (...args) =>
    String(execFileSync(process.execPath, ['--snapshot-blob', blob, ...args], { stdio: 'pipe' }));
  node('--build-snapshot', file);
  expect(new Set(`${node()}${node()}`.trim().split(/\s/)).size).toBe(4);
});
