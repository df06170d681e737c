// The recipes of docs/frameworks.md as they are printed, and dialing under libraries that patch node:http.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { readFileSync, symlinkSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';
import { beforeAll, expect, onTestFinished, test, vi } from 'vitest';
import { dial } from '../../src';
import { failureOf, roundTrip, start } from '../server/support';
import { makeCertificate } from '../support/certificate';
import { reservePort } from '../support/ports';
import { copyFixture, node, npmInstall, ROOT, scratchFolder } from './fixtures/project';

const folder = scratchFolder();
const page = readFileSync(join(ROOT, 'docs/frameworks.md'), 'utf8');
const codeAfter = (heading) => /^```mjs\n(.*?)^```/ms.exec(page.slice(page.indexOf(heading)))[1];
const headers = { Authorization: 'Bearer token' };

beforeAll(async () => {
  copyFixture('frameworks', folder);
  await npmInstall(folder, '--ignore-scripts');
  symlinkSync(ROOT, join(folder, 'node_modules/framewire'), 'junction');
  writeFileSync(join(folder, 'talk.mjs'), codeAfter('# '));
});

test.each([
  ['Express', { 'set-cookie': [expect.stringMatching(/^connect\.sid=/)] }],
  ['Fastify', { 'cache-control': 'no-store' }],
  ['Koa', { 'cache-control': 'no-store' }],
  ['Hono', { 'cache-control': 'no-store' }],
])('the recipe for %s guards, routes, sets headers and shuts down', async (name, fromMiddleware) => {
  writeFileSync(join(folder, `${name}.mjs`), codeAfter(`## ${name}\n`));
  const port = await reservePort();
  const env = { ...process.env, PORT: port, TOKEN: 'token', SECRET: 'secret' };
  const child = spawn(process.execPath, [`${name}.mjs`], { cwd: folder, env });
  onTestFinished(() => void child.kill('SIGKILL'));
  const output = Promise.all([child.stdout.toArray(), child.stderr.toArray()]);
  const site = `http://127.0.0.1:${port}`;
  const connection = await vi.waitFor(() => dial(`${site}/rooms/lobby`, { headers }), { timeout: 60_000 });

  expect(connection.headers).toMatchObject(fromMiddleware);
  expect(await roundTrip(connection)).toBe('lobby: hello');
  const statuses = [
    await failureOf(dial(`${site}/rooms/lobby`)),
    await failureOf(dial(`${site}/nowhere`, { headers })),
    await failureOf(dial(`${site}/rooms/lobby`, { headers, origin: 'https://other.test' })),
    await fetch(`${site}/rooms/lobby`, { headers }),
  ].map(({ status }) => status);
  expect(statuses).toEqual([401, 404, 403, 426]);
  (await dial(`${site}/rooms/lobby`, { headers })).terminate();

  child.kill('SIGTERM');
  const [[code], closed] = await Promise.all([once(child, 'exit'), connection.closed]);
  expect([code, closed, (await output).flat().join('')]).toEqual([0, { code: 1001, reason: '', clean: true }, '']);
});

test.each([
  ['global-agent', "require('global-agent').bootstrap()"],
  ['msw', "require('msw/node').setupServer().listen({ onUnhandledRequest: 'bypass' })"],
  ['nock', "require('nock')"],
])('under %s, dial and the probe write only to the stream that they dialed', async (_name, patch) => {
  const tls = makeCertificate();
  const { url, port, requests } = await start({ tls });
  const script = `
    const { Socket } = require('node:net');
    const { connect } = Socket.prototype;
    Socket.prototype.connect = function (...args) {
      const [options] = args.flat();
      if (Number(options.port) !== ${port}) throw new Error('A connection to another port was begun');
      return connect.apply(this, args);
    };
    ${patch};
    const options = ${JSON.stringify({ tls: { ca: tls.cert }, headers })};
    require('framewire').dial('${url}', options).then((connection) => connection.close())
      .then(() => require('framewire/probe').measure('${url}', options));`;
  await node(folder, ['-e', script], { GLOBAL_AGENT_HTTP_PROXY: '' });
  expect(requests.map((request) => request.headers.authorization)).toEqual(['Bearer token', 'Bearer token']);
});
