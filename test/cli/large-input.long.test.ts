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
