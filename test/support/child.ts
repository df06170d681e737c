import { spawn } from 'node:child_process';
import { fileURLToPath } from 'node:url';
import { onTestFinished } from 'vitest';

const ROOT = fileURLToPath(new URL('../..', import.meta.url));

/** Runs `main(framewire, ...args)` on the built package, in a process of its own. It can use nothing around it. */
export function runChild(main, args = [], flags = []) {
  const script = `(${main})(require('./dist'), ...${JSON.stringify(args)})`;
  const child = spawn(process.execPath, [...flags, '-e', script], {
    cwd: ROOT,
    stdio: ['ignore', 'pipe', 'pipe', 'ipc'],
  });
  onTestFinished(() => child.kill('SIGKILL'));
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) child[name].on('data', (chunk) => (output[name] += chunk));
  const exited = new Promise((resolve) => child.on('close', (code) => resolve({ code, ...output })));
  return { child, exited };
}
