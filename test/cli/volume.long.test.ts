import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { endpoint } from '../probe/endpoints';
import { file, start } from './run';

const SIZE = 80 * 1024 * 1024;

test.each(['connect', 'stream'])(
  "%s sends a file beyond the library's send limit, and what follows it",
  async (name) => {
    const { url } = await endpoint(async (connection) => {
      const [first, second] = [await connection.receive(), await connection.receive()];
      await connection.send(`${first.length} ${second}`);
    });
    const { done } = start([name, url, '-q', '--binary', file(Buffer.alloc(SIZE)), '--text', 'next']);
    expect(await done).toMatchObject({ code: 0, stdout: `${SIZE} next\n` });
  },
);

test.each(['stream', 'connect'])('a slow pipe slows the reading of %s, and loses nothing', async (command) => {
  const TOTAL = 2000;
  let sent = 0;
  const { url } = await endpoint(async (connection) => {
    for (; sent < TOTAL; sent++) await connection.send(String(sent).padEnd(16_000));
  });
  const { child, done } = start([command, url, '--format', 'raw'], { paused: true });
  // A stall has no event, so wait until the count stands still.
  for (let before = 0; sent === 0 || sent !== before; await sleep(300)) before = sent;
  expect(sent).toBeLessThan(TOTAL);
  child.stdout.resume();
  const { code, stdout } = await done;
  expect(stdout.trimEnd().split('\n').map(Number)).toEqual([...Array(TOTAL).keys()]);
  expect(code).toBe(0);
});
