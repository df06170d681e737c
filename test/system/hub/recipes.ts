// Runs the deployment recipes from the text of docs/scaling.md.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { expect, onTestFinished, vi } from 'vitest';
import { dial } from '../../../src';
import { findProgram } from '../../support/chromium';
import { reservePort } from '../../support/ports';
import { ROOT } from '../fixtures/project';
import { eventually } from './servers';

function recipe(language, part = '') {
  const blocks = [...readFileSync(join(ROOT, 'docs/scaling.md'), 'utf8').matchAll(/^```(\w+)\n(.*?)^```$/gms)];
  const texts = blocks.filter((block) => block[1] === language && block[2].includes(part)).map((block) => block[2]);
  expect(texts).toHaveLength(1);
  return texts[0];
}

const accepting = (url) => eventually(async () => (await dial(url)).close());

function replaceEach(text, replacements) {
  for (const [from] of replacements) expect(text).toContain(from);
  return replacements.reduce((result, [from, to]) => result.replace(from, to), text);
}

/** Runs the snapshot example in this process, with `loadRows` as its database. Returns its URL. */
export async function startSnapshots(redis, loadRows) {
  const folder = mkdtempSync(join(ROOT, 'dist.snapshots-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  const port = await reservePort();
  const text = replaceEach(recipe('ts', 'sendSnapshot'), [
    ["'redis://127.0.0.1:6379' })", `'${redis.url}' }), { onError() {} }`],
    ['await serve(', 'export const server = await serve('],
    ['8080', port],
  ]);
  writeFileSync(join(folder, 'server.mts'), `${text}export { backplane };`);
  vi.stubGlobal('loadRows', loadRows);
  const { server, backplane } = await import(join(folder, 'server.mts'));
  onTestFinished(() => Promise.all([server.close(), backplane.close(), vi.unstubAllGlobals()]));
  return `ws://127.0.0.1:${port}/`;
}

/** Returns the URL of an nginx in front of two ports. Only the ports and `readTimeout` differ from the page. */
export async function startNginx([first, second], readTimeout = '60s') {
  const port = await reservePort();
  const text = replaceEach(recipe('nginx'), [
    ['listen 80;', `listen 127.0.0.1:${port};`],
    ['127.0.0.1:8081 ', `127.0.0.1:${first} `],
    ['127.0.0.1:8082 ', `127.0.0.1:${second} `],
    ['proxy_read_timeout 60s;', `proxy_read_timeout ${readTimeout};`],
  ]);
  const folder = mkdtempSync(join(tmpdir(), 'framewire-nginx-'));
  const temporary = ['client_body', 'proxy', 'fastcgi', 'uwsgi', 'scgi'].map((name) => `${name}_temp_path ${name};`);
  writeFileSync(
    join(folder, 'nginx.conf'),
    `daemon off; master_process off; pid nginx.pid; error_log stderr crit; events {}
    http { access_log off; ${temporary.join(' ')}\n${text} }`,
  );
  const nginx = spawn(findProgram('nginx'), ['-p', folder, '-c', 'nginx.conf', '-e', 'stderr'], {
    stdio: ['ignore', 'ignore', 'inherit'],
  });
  const exited = once(nginx, 'close');
  onTestFinished(async () => {
    nginx.kill();
    await exited;
    rmSync(folder, { recursive: true });
  });
  const url = `ws://127.0.0.1:${port}/`;
  await accepting(url);
  return url;
}

/** Starts the cluster example, and resolves when each of its workers listens. */
export async function startCluster(redis, port, workerCount) {
  // Inside the checkout, where the package can import itself by name.
  const folder = mkdtempSync(join(ROOT, 'dist.cluster-'));
  writeFileSync(join(folder, 'server.mjs'), recipe('js'));
  writeFileSync(
    join(folder, 'watch.cjs'),
    "require('node:cluster').on('listening', (worker) => console.log(worker.process.pid));",
  );
  const primary = spawn(process.execPath, ['--require', './watch.cjs', 'server.mjs'], {
    cwd: folder,
    env: {
      ...process.env,
      FORCE_COLOR: '0',
      HOST: '127.0.0.1',
      PORT: port,
      WORKERS: workerCount,
      REDIS_URL: redis.url,
    },
  });
  const output = { stdout: '', stderr: '' };
  for (const name of ['stdout', 'stderr']) primary[name].on('data', (chunk) => (output[name] += chunk));
  const exited = once(primary, 'close');
  onTestFinished(async () => {
    // Workers end by themselves when their primary does.
    primary.kill('SIGKILL');
    await exited;
    rmSync(folder, { recursive: true });
  });
  const cluster = {
    signal: (name) => primary.kill(name),
    /** Resolves with the workers' process ids once `count` of them have listened. */
    listened: (count) =>
      eventually(() => {
        const ids = output.stdout.split('\n').slice(0, -1).map(Number);
        expect(ids, output.stderr).toHaveLength(count);
        return ids;
      }),
    async stop() {
      primary.kill('SIGTERM');
      expect([await exited, output.stderr]).toEqual([[0, null], '']);
    },
  };
  await cluster.listened(workerCount);
  return cluster;
}
