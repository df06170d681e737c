import { once } from 'node:events';
import { text } from 'node:stream/consumers';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { streamPair } from '../../src/fuzz';

test('bytes go both ways, as they were when written, and one way may end first', async () => {
  const { client, server } = streamPair();
  const question = Buffer.from('question');
  client.end(question);
  question.fill(0);
  const [heard] = await once(server, 'data');
  server.end(`answer to the ${heard}`);
  expect(await text(client)).toBe('answer to the question');
});

test('a reader that stalls holds the writer back until it reads on', async () => {
  const { client, server } = streamPair();
  for (let i = 0; i < 100; i++) client.write(Buffer.alloc(10_000, 'a'));
  for (let i = 0; i < 10; i++) await nextTurn();
  expect(client.writableLength).toBeGreaterThan(800_000);
  client.end();
  expect(await text(server)).toHaveLength(1_000_000);
});

test('an end that is destroyed releases a stalled writer, who sees the end of the stream', async () => {
  const { client, server } = streamPair();
  const written = new Promise((resolve) => client.write(Buffer.alloc(1_000_000), resolve));
  await nextTurn();
  server.write('last words');
  server.destroy();
  await written;
  expect(await text(client)).toBe('last words');
});

test('cut() closes both ends, and loses what is on its way', async () => {
  const { client, server, cut } = streamPair();
  const heard = [];
  server.on('data', (chunk) => heard.push(chunk));
  client.write('lost');
  cut();
  await Promise.all([once(client, 'close'), once(server, 'close')]);
  await nextTurn();
  expect(heard).toEqual([]);
});
