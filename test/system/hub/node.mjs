// One of three processes. It publishes numbered messages on a topic of its own, and listens to the topics of all.
import { Hub } from '../../../dist/index.mjs';
import { redisBackplane } from '../../../dist/redis.mjs';

const { index, library, url, sentinel, options } = JSON.parse(process.argv[2]);

/** It is connected and has no 'error' listener, as a first program would have it. */
async function makeClient() {
  if (library === 'ioredis') {
    const { Redis } = await import('ioredis');
    return new Redis(sentinel ? { name: 'main', sentinels: [sentinel] } : url);
  }
  const { createClient, createSentinel } = await import('redis');
  return (sentinel ? createSentinel({ name: 'main', sentinelRootNodes: [sentinel] }) : createClient({ url })).connect();
}

/** This clock is the same in all processes of a machine. */
const now = () => Number(process.hrtime.bigint() / 1000n);
const log = { publishedAt: [], heard: [[], [], []], gapsAt: [[], [], []], errors: [] };
const backplane = redisBackplane(await makeClient(), {
  ...options,
  onError: ({ message }) => log.errors.push(message),
});
const hub = new Hub({ backplane, onGap: (topic) => log.gapsAt[topic].push(now()) });
for (const topic of ['0', '1', '2']) hub.listen(topic, (number) => log.heard[topic].push(Number(number)));

let timer;
const commands = {
  ready: () => backplane.ready(),
  start() {
    timer = setInterval(() => hub.publish(`${index}`, `${log.publishedAt.push(now()) - 1}`), 4);
  },
  stop: () => clearInterval(timer),
  log() {},
};
process.on('message', async (name) => {
  await commands[name]();
  process.send(log);
});
process.on('disconnect', () => process.exit());
process.send('started');
