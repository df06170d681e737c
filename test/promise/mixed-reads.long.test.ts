import { createHash } from 'node:crypto';
import { buffer } from 'node:stream/consumers';
import { setImmediate } from 'node:timers/promises';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { collect, LINKS, linked } from './support';

/** Each takes one message, and gives its bytes, or undefined if it leaves it half read. */
const READERS = {
  receive: (conn) => conn.receive(),
  async loop(conn) {
    for await (const message of conn) return message;
  },
  stream: async (conn) => buffer(await conn.receiveStream()),
  droppedStream: async (conn) => void (await conn.receiveStream()).destroy(),
  async frames(conn) {
    const payloads = [];
    for await (const { opcode, fin, payload } of conn.frames()) {
      expect(opcode).toBe(payloads.length === 0 ? 2 : 0);
      payloads.push(payload);
      if (fin) return Buffer.concat(payloads);
    }
  },
  async abortedStream(conn) {
    const stop = new AbortController();
    const stream = conn.receiveStream(stop);
    stop.abort();
    return stream.then(buffer, () => conn.receive());
  },
};

const steps = fc.array(
  fc.record({
    sizes: fc.array(fc.constantFrom(0, 1, 200, 70_000, 600_000), { minLength: 1, maxLength: 3 }),
    reader: fc.constantFrom(...Object.keys(READERS)),
    turnsLate: fc.constantFrom(0, 0, 1, 5),
  }),
  { minLength: 150, maxLength: 150 },
);

const digest = (bytes) => createHash('md5').update(bytes).digest('hex');

test.each(LINKS)('any mix of ways to read gets each message once and in order, over $name', async (link) => {
  const { client, server } = await linked(link);
  const [sample] = fc.sample(steps, { seed: 6455 + LINKS.indexOf(link), numRuns: 1 });
  // frames() would give the rest of a dropped message, so one that skips it comes between.
  const plan = sample.flatMap((step) =>
    step.reader === 'droppedStream' ? [step, { ...step, reader: 'receive' }] : step,
  );
  const chunksOf = ({ sizes }, index) => sizes.map((size, part) => Buffer.alloc(size, `${index}.${part} `));
  const send = async () => {
    for (const [index, step] of plan.entries()) {
      const chunks = chunksOf(step, index);
      await (chunks.length === 1 ? client.send(chunks[0]) : client.sendStream(chunks));
    }
    await client.close();
  };
  const read = async () => {
    for (const [index, step] of plan.entries()) {
      for (let i = 0; i < step.turnsLate; i++) await setImmediate();
      const bytes = await READERS[step.reader](server);
      if (step.reader !== 'droppedStream') expect(digest(bytes)).toBe(digest(Buffer.concat(chunksOf(step, index))));
    }
    expect(await collect(server)).toEqual([]);
  };
  await Promise.all([send(), read()]);
});
