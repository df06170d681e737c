// Redis servers on loopback, and ways to break the connections to them. All end with the test.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Redis } from 'ioredis';
import { onTestFinished, vi } from 'vitest';
import { Hub } from '../../../src';
import { redisBackplane } from '../../../src/hub/redis';
import { findProgram } from '../../support/chromium';
import { reservePort } from '../../support/ports';

export const eventually = (check) => vi.waitFor(check, { timeout: 30_000, interval: 20 });
export const until = (isTrue) => vi.waitUntil(isTrue, { timeout: 30_000, interval: 20 });

export async function startRedis(config = '', flags = ['--save', '', '--repl-diskless-sync-delay', '0']) {
  const port = await reservePort();
  const folder = mkdtempSync(join(tmpdir(), 'framewire-redis-'));
  writeFileSync(join(folder, 'redis.conf'), `port ${port}\nbind 127.0.0.1\n${config}\n`);
  let child;
  const redis = {
    port,
    url: `redis://127.0.0.1:${port}`,
    async start() {
      const options = { cwd: folder, stdio: ['ignore', 'pipe', 'inherit'] };
      child = spawn(findProgram('redis-server'), [join(folder, 'redis.conf'), ...flags], options);
      let log = '';
      await new Promise((resolve, reject) => {
        child.on('exit', () => reject(new Error(`redis-server ended:\n${log}`)));
        child.stdout.on('data', (chunk) => {
          log += chunk;
          if (/Ready to accept|\+monitor/.test(log)) resolve();
        });
      });
    },
    signal: (name) => child.kill(name),
    kill: async () => child.kill('SIGKILL') && (await once(child, 'exit')),
    async command(...words) {
      const admin = new Redis(redis.url, { enableReadyCheck: false });
      return admin.call(...words).finally(() => admin.disconnect());
    },
  };
  onTestFinished(async () => {
    await redis.kill();
    rmSync(folder, { recursive: true, force: true });
  });
  await redis.start();
  return redis;
}

export async function startReplica(primary, config = '') {
  const replica = await startRedis(`replicaof 127.0.0.1 ${primary.port}\n${config}`);
  await until(async () => (await replica.command('INFO', 'replication')).includes('master_link_status:up'));
  await until(async () => (await primary.command('INFO', 'replication')).includes('state=online'));
  return replica;
}

/** It watches `primary` under the name 'main'. */
export const startSentinel = (primary) =>
  startRedis(`sentinel monitor main 127.0.0.1 ${primary.port} 1\nsentinel down-after-milliseconds main 1500`, [
    '--sentinel',
  ]);

/** An address in front of a Redis. It tells a backplane's two connections apart by the commands that they carry. */
export async function startSwitch(redis) {
  let target = redis;
  let fault;
  const links = new Set();
  const applyFault = (link) => {
    if (link.kind === undefined || link.kind !== fault?.kind) return;
    if (fault.how === 'silent') link.isSilent = true;
    else link.end();
  };
  const server = net.createServer({ noDelay: true }, (client) => {
    const upstream = net.connect({ port: target.port, host: '127.0.0.1', noDelay: true });
    const link = { end: () => links.delete(link) && client.destroy() && upstream.destroy() };
    links.add(link);
    for (const socket of [client, upstream]) socket.on('error', link.end).on('close', link.end);
    upstream.on('data', (bytes) => link.isSilent || client.write(bytes));
    client.on('data', (bytes) => {
      link.kind ??= /\n(publish|subscribe)\r/i.exec(bytes)?.[1].toLowerCase();
      applyFault(link);
      if (!link.isSilent) upstream.write(bytes);
    });
  });
  await once(server.listen(0, '127.0.0.1'), 'listening');
  const dropAll = () => {
    for (const link of links) link.end();
  };
  onTestFinished(() => {
    server.close();
    dropAll();
  });
  return {
    url: `redis://127.0.0.1:${server.address().port}`,
    dropAll,
    /** New connections go there, and the open ones stay where they are. */
    pointAt(next) {
      target = next;
    },
    /** `kind` is 'publish' or 'subscribe', and `how` is 'closed' or 'silent'. */
    cut(kind, how) {
      fault = { kind, how };
      for (const link of links) applyFault(link);
    },
    mend() {
      fault = undefined;
    },
  };
}

/** A hub in the test's process, which notes the messages of its topics, its gaps and its errors. */
export function observer(client, topics, options) {
  const seen = { messages: [], gaps: [], errors: [] };
  const backplane = redisBackplane(client, { onError: ({ message }) => seen.errors.push(message), ...options });
  onTestFinished(() => backplane.close());
  const hub = new Hub({ backplane, onGap: (topic) => seen.gaps.push(topic) });
  const note = (data) => seen.messages.push(data);
  for (const topic of topics) hub.listen(topic, note);
  return { hub, backplane, ...seen };
}

export async function readyObserver(...args) {
  const result = observer(...args);
  await result.backplane.ready();
  return result;
}
