// Runs the built package in a process with a small heap, beside a healthy neighbour.
import { fork } from 'node:child_process';
import { once } from 'node:events';
import { fileURLToPath } from 'node:url';
import { expect, onTestFinished } from 'vitest';
import WebSocket from 'ws';
import { runChild } from '../support/child';

export const MIB = 2 ** 20;
export const APIS = ['ws', 'promise'];
const CAPPED = ['--max-old-space-size=64', '--expose-gc'];

/** With `isIdle`, the application reads from nobody but the neighbour. */
export async function cappedServer(api, options = {}, { isIdle = false } = {}) {
  const program = fileURLToPath(new URL('subject.cjs', import.meta.url));
  const child = fork(program, [JSON.stringify({ api, options, isIdle })], { execArgv: CAPPED, stdio: 'pipe' });
  onTestFinished(() => void child.kill('SIGKILL'));
  let stderr = '';
  child.stderr.on('data', (chunk) => (stderr += chunk));
  child.on('error', () => {});
  const died = new Promise((_resolve, reject) => child.on('close', () => reject(new Error(`It died: ${stderr}`))));
  const next = async (emitter) => (await Promise.race([once(emitter, 'message'), died]))[0];
  function ask(question) {
    child.send(question);
    return next(child);
  }

  const port = await next(child);
  const neighbour = new WebSocket(`ws://127.0.0.1:${port}/neighbour`).on('error', () => {});
  onTestFinished(() => neighbour.terminate());
  await once(neighbour, 'open');
  async function servesNeighbour() {
    neighbour.send('still there?');
    expect(String(await next(neighbour))).toBe('still there?');
  }
  await servesNeighbour();
  const before = { held: await ask('held'), peak: await ask('peak') };

  return {
    port,
    ask,
    servesNeighbour,
    /** Heap and array buffers after a collection, over what they were at the start. */
    async holdsLessThan(bytes) {
      await servesNeighbour();
      expect((await ask('held')) - before.held).toBeLessThan(bytes);
    },
    async peakedBelow(bytes) {
      expect((await ask('peak')) - before.peak).toBeLessThan(bytes);
    },
    /** Writes `bytes` up to `times` times, until the server hangs up or stops reading. Tells how often it did. */
    async flood({ socket }, bytes, times) {
      let count = 0;
      for (; count < times && !socket.readableEnded && !socket.destroyed; count++) {
        let isWritten = false;
        socket.write(bytes, () => (isWritten = true));
        do {
          await servesNeighbour();
          if (isIdle && (await ask('isPaused'))) return count;
        } while (!isWritten);
      }
      return count;
    },
  };
}

/** Gives what `main(framewire, held, ...args)` returns. `held()` is heap and array buffers after a collection. */
export async function inCappedProcess(main, ...args) {
  const held = `async () => {
    for (let round = 0; round < 2; round++) await new Promise((resolve) => setImmediate(resolve, gc()));
    return process.memoryUsage().heapUsed + process.memoryUsage().arrayBuffers;
  }`;
  const program = `async (framewire, ...args) => {
    const result = await (${main})(framewire, ${held}, ...args);
    process.stdout.write(JSON.stringify(result), () => process.exit());
  }`;
  const { code, stdout, stderr } = await runChild(program, args, CAPPED).exited;
  expect(code, stderr).toBe(0);
  return JSON.parse(stdout);
}
