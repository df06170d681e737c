// Runs the built command as a process.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished } from 'vitest';

const CLI = join(import.meta.dirname, '../../dist/cli.js');
const PRELOAD = join(import.meta.dirname, 'preload.cjs');

export const TERMINAL = { TEST_TERMINAL: '1', TERM: 'xterm' };

/** With `paused`, nothing reads its stdout until `child.stdout.resume()`. */
export function start(args, { env = {}, paused = false } = {}) {
  const child = spawn(process.execPath, ['--require', PRELOAD, CLI, ...args], { env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const chunks = { stdout: [], stderr: [] };
  const text = (name) => Buffer.concat(chunks[name]).toString();
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => chunks[name].push(chunk));
  if (paused) child.stdout.pause();
  child.stdin.on('error', () => {});
  const done = once(child, 'close').then(([code]) => ({
    code,
    stdout: text('stdout'),
    stderr: text('stderr'),
    bytes: Buffer.concat(chunks.stdout),
    get events() {
      return this.stdout.startsWith('{') ? this.stdout.trimEnd().split('\n').map(JSON.parse) : [];
    },
  }));
  async function printed(pattern) {
    while (!pattern.test(text('stdout'))) await once(child.stdout, 'data');
    return pattern.exec(text('stdout'));
  }
  return { child, done, printed };
}

export function run(args, { input, ...options } = {}) {
  const { child, done } = start(args, options);
  child.stdin.end(input);
  return done;
}

export function file(content) {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'file'), content);
  return join(folder, 'file');
}

export function expectOneLine({ code, stdout, stderr }, exitCode, cause) {
  expect(stderr).toMatch(/^framewire: .+\n$/);
  expect(stderr).toMatch(cause);
  expect({ code, stdout }).toEqual({ code: exitCode, stdout: '' });
}
