import { execFile, spawn } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { promisify } from 'node:util';
import { onTestFinished } from 'vitest';

const pathOf = (name) => fileURLToPath(new URL(`../../examples/${name}.mjs`, import.meta.url));

/** Runs an example to its end, and gives its lines of output. */
export async function runExample(name, ...args) {
  const options = { env: { ...process.env, FORCE_COLOR: '0' }, timeout: 25_000 };
  const { stdout, stderr } = await promisify(execFile)(process.execPath, [pathOf(name), ...args], options);
  return (stdout + stderr).trimEnd().split('\n');
}

/** `stop` presses Ctrl-C, and gives the exit code. */
export async function startChat(port = '0') {
  const child = spawn(process.execPath, [pathOf('chat'), port], { stdio: ['ignore', 'pipe', 'inherit'] });
  onTestFinished(() => void child.kill());
  const [url] = /http:\S+/.exec(await once(child.stdout, 'data'));
  const stop = async () => {
    child.kill('SIGINT');
    return (await once(child, 'exit'))[0];
  };
  return { url, stop };
}
