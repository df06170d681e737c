// Other versions of the client libraries, and the first release of framewire.
import { execFile } from 'node:child_process';
import { mkdirSync, symlinkSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { beforeAll, describe, expect, onTestFinished, test } from 'vitest';
import { pair } from '../../../src/fuzz';
import { redisBackplane } from '../../../src/hub/redis';
import { take } from '../../hub/support';
import { copyFixture, node, npmInstall, ROOT, run, scratchFolder } from '../fixtures/project';
import { eventually, readyObserver, startRedis, startSentinel, startSwitch, until } from './servers';

const FIRST_RELEASE = '0974607';
const folder = scratchFolder();
const fromFolder = createRequire(join(folder, 'index.js'));
const fromCheckout = createRequire(import.meta.url);
const load = (name) => (['redis', 'ioredis'].includes(name) ? fromCheckout(name) : fromFolder(name));

beforeAll(async () => {
  copyFixture('redis-clients', folder);
  await npmInstall(folder, '--ignore-scripts');
});

function clientOf(name, { url }) {
  if (name.startsWith('io')) return new (load(name))(url, { lazyConnect: true });
  return load(name).createClient({ url: name === '@valkey/client' ? url.replace('redis', 'valkey') : url });
}

test.each([
  ['redis4', 'ioredis4'],
  ['redis5', 'ioredis5'],
  ['@valkey/client', 'iovalkey'],
])('%s and %s exchange messages, and follow a demotion', async (...names) => {
  const [old, next] = [await startRedis(), await startRedis()];
  const address = await startSwitch(old);
  const hubs = await Promise.all(names.map((name) => readyObserver(clientOf(name, address), ['x', 'y'])));
  async function exchange() {
    for (const sender of hubs) {
      const sent = [Buffer.of(0, 0xff), 'é'];
      for (const message of sent) sender.hub.publish(['x', 'y'], message);
      await until(() => hubs.every(({ messages }) => messages.length >= sent.length));
      for (const { messages } of hubs) expect(messages.splice(0)).toEqual(sent);
    }
  }
  await exchange();
  expect(hubs.flatMap(({ errors, gaps }) => [...errors, ...gaps])).toEqual([]);
  address.pointAt(next);
  await old.command('REPLICAOF', '127.0.0.1', next.port);
  await until(() => hubs.every(({ gaps }) => gaps.length > 0));
  for (const { errors } of hubs) expect(errors[0]).toContain('is a replica');
  await Promise.all(hubs.map(({ backplane }) => backplane.ready()));
  await exchange();
});

describe('Sentinel', () => {
  const at = ({ port }) => ({ host: '127.0.0.1', port });
  const sentinelClient = (name, ...nodes) =>
    name.startsWith('io')
      ? new (load(name))({ name: 'main', sentinels: nodes.map(at), lazyConnect: true })
      : load(name).createSentinel({ name: 'main', sentinelRootNodes: nodes.map(at) });

  test('a client that cannot be duplicated is refused by name', () => {
    expect(() => redisBackplane(sentinelClient('redis5', { port: 1 }))).toThrow(/createSentinel\(\).*version 6/);
  });

  test('a dead Sentinel is passed over, ready() waits through an outage, and nothing is sent late', async () => {
    const primary = await startRedis();
    const [dead, sentinel] = [await startSentinel(primary), await startSentinel(primary)];
    await dead.kill();
    const names = ['redis', 'ioredis', 'ioredis5', 'ioredis4', 'iovalkey'];
    // The older ones pass over a dead Sentinel too, but print an error for it.
    const sentinelsFor = (name) => (['redis', 'ioredis'].includes(name) ? [dead, sentinel] : [sentinel]);
    const hubs = await Promise.all(
      names.map((name) => readyObserver(sentinelClient(name, ...sentinelsFor(name)), ['x'])),
    );
    await primary.kill();
    await until(() => hubs.every(({ errors }) => errors.length > 0));
    for (const { hub, backplane } of hubs) {
      await eventually(() => expect(backplane.ready({ signal: AbortSignal.timeout(20) })).rejects.toThrow(/timeout/));
      hub.publish('x', 'local');
    }
    await primary.start();
    await Promise.all(hubs.map(({ backplane }) => backplane.ready()));
    for (const { hub } of hubs) hub.publish('x', 'all');
    const expected = ['local', ...names.map(() => 'all')];
    for (const { messages } of hubs) await eventually(() => expect(messages).toEqual(expected));
  });

  test('a silent Sentinel is passed over, and the next one gets its password', async () => {
    const [primary, password] = [await startRedis(), 'secret'];
    const [silent, guarded] = [await startSentinel(primary), await startSentinel(primary)];
    await guarded.command('ACL', 'SETUSER', 'default', `>${password}`);
    silent.signal('SIGSTOP');
    const nodes = [silent, guarded].map(at);
    const clients = [
      load('redis').createSentinel({ name: 'main', sentinelRootNodes: nodes, sentinelClientOptions: { password } }),
      new (load('ioredis'))({ name: 'main', sentinels: nodes, sentinelPassword: password, lazyConnect: true }),
    ];
    const [a, b] = await Promise.all(clients.map((client) => readyObserver(client, ['x'])));
    a.hub.publish('x', 'hello');
    await eventually(() => expect(b.messages).toEqual(['hello']));
  });

  test('close() lets the process end', async () => {
    const sentinel = await startSentinel(await startRedis());
    const program = `
      const { redisBackplane } = require('./dist/redis.js');
      const nodes = [{ host: '127.0.0.1', port: ${sentinel.port} }];
      for (const client of [
        require('redis').createSentinel({ name: 'main', sentinelRootNodes: nodes }),
        new (require('ioredis'))({ name: 'main', sentinels: nodes, lazyConnect: true }),
      ]) {
        redisBackplane(client).close();
        // On a slow machine the first attempt to connect may time out.
        const backplane = redisBackplane(client, { onError() {} });
        backplane.ready().then(() => backplane.close()).then(() => console.log('closed'));
      }`;
    const output = await promisify(execFile)(process.execPath, ['-e', program], { cwd: ROOT, timeout: 30_000 });
    expect(output).toEqual({ stdout: 'closed\nclosed\n', stderr: '' });
  });
});

test('the first release and this one exchange messages without errors', async () => {
  const release = join(folder, 'release');
  mkdirSync(release);
  await run(ROOT, ['git', 'archive', '--output', join(release, 'sources.tar'), FIRST_RELEASE]);
  await run(release, ['tar', '-xf', 'sources.tar']);
  symlinkSync(join(ROOT, 'node_modules'), join(release, 'node_modules'), 'junction');
  await node(release, ['scripts/build.mjs']);
  const old = (entry) => fromFolder(join(release, 'dist', entry));

  const redis = await startRedis();
  const errors = [];
  const backplane = old('redis.js').redisBackplane(clientOf('redis', redis), {
    onError: (error) => errors.push(error),
  });
  onTestFinished(() => backplane.close());
  const oldHub = new (old('index.js').Hub)({ backplane });
  const [ofOld, ofNew] = [old('fuzz.js').pair(), pair()];
  const [a, b] = [
    await readyObserver(clientOf('ioredis', redis), [], { maxMessageSize: 100 }),
    await readyObserver(clientOf('redis', redis), ['x']),
  ];
  for (const topic of ['x', 'y']) {
    oldHub.subscribe(ofOld.server, topic);
    b.hub.subscribe(ofNew.server, topic);
  }
  await Promise.all([backplane.ready(), b.backplane.ready()]);

  const bytes = Buffer.of(0, 0xff);
  a.hub.publish('x', 'é');
  a.hub.publish(['x', 'y', 'z'], 'list');
  a.hub.publish('x', 'causes a notice'.repeat(10));
  a.hub.publish(['y', 'z'], bytes);
  a.hub.publish('y', 'end');
  expect(await take(ofOld.client, 5)).toEqual(['é', 'list', 'list', bytes, 'end']);
  expect(await take(ofNew.client, 4)).toEqual(['é', 'list', bytes, 'end']);
  for (const message of ['back', bytes]) oldHub.publish('y', message);
  expect(await take(ofNew.client, 2)).toEqual(['back', bytes]);
  await backplane.close();
  expect([errors, b.errors, b.gaps]).toEqual([[], [], ['x']]);
});
