// The kit against two libraries from Debian. Each finding that is asserted here is a real fault of theirs.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { check, formatText, fuzz } from '../../src/fuzz';

const OPTIONS = { echo: true, timeout: 1500 };

async function echoServer(library) {
  const script = join(import.meta.dirname, 'fixtures/python/echo.py');
  const child = spawn('/usr/bin/python3', [script, library], { stdio: ['pipe', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  const [port] = await Promise.race([once(child.stdout, 'data'), once(child, 'exit').then(() => [])]);
  if (port === undefined) throw new Error(`This test needs Debian's python3-${library}`);
  return `ws://127.0.0.1:${Number.parseInt(port, 10)}`;
}

function newBaseline() {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  return join(folder, 'baseline.json');
}

const idsOf = ({ cases }, name) => cases.find((result) => result.name === name).findings.map(({ id }) => id);

test('tornado: check finds its faults, prints each cause once, and passes with a baseline', async () => {
  const url = await echoServer('tornado');
  const baseline = newBaseline();
  const report = await check(url, { ...OPTIONS, baseline, updateBaseline: true });
  expect(idsOf(report, 'masking: the wrong bit on text')).toContain('accepted-wrong-masking');
  expect(idsOf(report, 'compression: server_no_context_takeover')).toEqual(['omitted-server_no_context_takeover']);
  expect(idsOf(report, 'compression: server_max_window_bits=8')).toEqual(['refused-compression-offer']);
  expect(report.counts.warned).toBeGreaterThan(80);
  expect(formatText(report).match(/without\s+a\s+close\s+frame/g)).toHaveLength(1);

  const again = { echo: true, timeout: 20_000, only: ['masking', 'compression: server_no_context_takeover'] };
  expect((await check(url, again)).ok).toBe(false);
  expect((await check(url, { ...again, baseline })).ok).toBe(true);
});

test('aiohttp: check and fuzz both find that it loses the message after a final deflate block', async () => {
  const url = await echoServer('aiohttp');
  const report = await check(url, { ...OPTIONS, only: ['BFINAL', 'fragments'] });
  expect(idsOf(report, 'compression: a message after BFINAL')).toEqual(['wrong-echo']);
  expect(idsOf(report, 'fragments: two starts')).toContain('accepted-interleaved-message');

  // While it updates a baseline, fuzz goes on past each failure.
  const { warnings } = await fuzz(url, {
    ...OPTIONS,
    seed: 1,
    runs: 120,
    baseline: newBaseline(),
    updateBaseline: true,
  });
  expect(warnings).toContainEqual(expect.objectContaining({ id: 'wrong-echo', known: true }));
});
