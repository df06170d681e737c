import { createClient } from 'redis';
import { expect, onTestFinished, test } from 'vitest';
import { ConnectionClosedError, dial } from '../../../src';
import { handled } from '../../../src/support/abort';
import { reservePort } from '../../support/ports';
import { startCluster, startNginx, startSnapshots } from './recipes';
import { eventually, readyObserver, startRedis, until } from './servers';

/** Clients that send numbered messages, as browsers do, and send one again if it was not answered. */
async function startChat(redis, url) {
  const { messages, gaps } = await readyObserver(createClient({ url: redis.url }), ['chat']);
  const headers = { Origin: new URL(url).origin.replace('ws', 'http') };
  const answered = [];
  const closeCodes = [];
  let isTalking = true;
  onTestFinished(() => {
    isTalking = false;
  });

  async function talk(name) {
    for (let number = 0; isTalking; ) {
      // A dial that fails is not tried again, so it fails the test.
      const conn = await dial(url, { headers });
      try {
        for (; isTalking; number++) {
          await conn.send(`${name} ${number}`);
          while (!(await conn.receiveJson()).ok);
          answered.push(`${name} ${number}`);
          await new Promise((resolve) => setTimeout(resolve, 2));
        }
        await conn.close();
      } catch (error) {
        if (!(error instanceof ConnectionClosedError)) throw error;
        closeCodes.push((await conn.closed).code);
      }
    }
  }
  const talks = handled(Promise.all(['a', 'b', 'c', 'd'].map(talk)));

  async function goOn() {
    const count = answered.length;
    await Promise.race([talks, until(() => answered.length > count + 100)]);
  }
  await goOn();
  return {
    async finish() {
      await goOn();
      isTalking = false;
      await talks;
      expect(closeCodes.length).toBeGreaterThanOrEqual(4);
      expect([...new Set(closeCodes), ...gaps]).toEqual([1001]);
      await eventually(() => {
        const arrived = new Set(messages.map((message) => JSON.parse(message).text));
        expect(answered.filter((text) => !arrived.has(text))).toEqual([]);
      });
    },
  };
}

test('the cluster example replaces a dead worker, and restarts without losing an answered message', async () => {
  const [redis, port] = [await startRedis(), await reservePort()];
  const cluster = await startCluster(redis, port, 2);
  process.kill((await cluster.listened(2))[0], 'SIGKILL');
  await cluster.listened(3);

  const chat = await startChat(redis, `ws://127.0.0.1:${port}/`);
  cluster.signal('SIGHUP');
  await cluster.listened(5);
  await chat.finish();
  await cluster.stop();
});

test('behind the nginx recipe, a rolling deploy refuses no client and loses no answered message', async () => {
  const redis = await startRedis();
  const ports = [await reservePort(), await reservePort()];
  const clusters = await Promise.all(ports.map((port) => startCluster(redis, port, 1)));
  const url = await startNginx(ports);
  await expect(dial(url, { headers: { Origin: 'http://elsewhere.example' } })).rejects.toMatchObject({ status: 403 });

  const chat = await startChat(redis, url);
  for (const [index, port] of ports.entries()) {
    await clusters[index].stop();
    await startCluster(redis, port, 1);
  }
  await chat.finish();
});

test('the snapshot example brings a client up to date when it connects and after a gap', async () => {
  const redis = await startRedis();
  const rows = [{ key: 'tea', version: 1 }];
  const client = await dial(await startSnapshots(redis, async () => rows));
  onTestFinished(() => client.terminate());
  expect(await client.receiveJson()).toEqual(rows);

  const writer = await readyObserver(createClient({ url: redis.url }), []);
  function update() {
    rows[0].version++;
    writer.hub.publish('prices', JSON.stringify(rows));
  }
  update();
  expect(await client.receiveJson()).toEqual([{ key: 'tea', version: 2 }]);
  await redis.kill();
  update();
  await redis.start();
  expect(await client.receiveJson()).toEqual([{ key: 'tea', version: 3 }]);
});
