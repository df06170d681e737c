// Packages that patch ws or reach into it, on the tarball that `npm run pack:ws` writes. Each program in the fixture
// runs on that tarball and on ws, and must print the same.
import { cpSync, readFileSync, renameSync, rmSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { makeCertificate } from '../support/certificate';
import { copyFixture, node, npmInstall, packBoth, ROOT, scratchFolder } from './fixtures/project';

const app = scratchFolder();
const installed = join(app, 'node_modules/ws');
const CERTIFICATE = JSON.stringify(makeCertificate());
const ECHOED = { echoes: [true, true], close: '4000 done' };

beforeAll(async () => {
  copyFixture('stand-in', app);
  await packBoth(app);
  await npmInstall(app, '--ignore-scripts', '--omit=optional');
});

const print = async (...args) => JSON.parse(await node(app, args, { CERTIFICATE }));

/** What the program prints, once that has proved to be the same on both libraries. */
async function onBoth(...args) {
  const ours = await print(...args);
  renameSync(installed, join(app, 'set-aside'));
  try {
    cpSync(join(ROOT, 'node_modules/ws'), installed, { recursive: true });
    expect(ours).toEqual(await print(...args));
  } finally {
    rmSync(installed, { recursive: true, force: true });
    renameSync(join(app, 'set-aside'), installed);
  }
  return ours;
}

test('it has the version of the ws that it matches, and says that it is framewire', () => {
  const read = (folder, name) => readFileSync(join(folder, name), 'utf8');
  const { version, description } = JSON.parse(read(installed, 'package.json'));
  expect(version).toBe(JSON.parse(read(ROOT, 'node_modules/ws/package.json')).version);
  for (const text of [description, read(installed, 'README.md')]) expect(text).toMatch(/framewire.*not ws/s);
  const { packages } = JSON.parse(read(app, 'package-lock.json'));
  expect(Object.keys(packages).filter((path) => path.endsWith('node_modules/ws'))).toEqual(['node_modules/ws']);
});

test('its files can be loaded by path', async () => {
  expect(await onBoth('by-path.mjs')).toMatchObject({ different: [], isOneClass: true, heard: ['text'] });
});

test("whatever ws's helper files export is there, or throws an error that names it", () => {
  const require = createRequire(join(app, 'package.json'));
  for (const file of ['buffer-util', 'constants', 'event-target', 'validation'].map((name) => `lib/${name}.js`)) {
    const ours = require(`ws/${file}`);
    for (const [name, value] of Object.entries(require(join(ROOT, 'node_modules/ws', file)))) {
      if (Object.keys(ours).includes(name)) expect(typeof ours[name]).toBe(typeof value);
      else expect(() => ours[name]).toThrow(`framewire stands in for ws here, and its ${file} has no ${name}`);
    }
  }
  expect(() => require('ws/lib/limiter')).toThrow('framewire stands in for ws here, and has no lib/limiter.js');
});

test('mockttp passes compressed messages through', async () => {
  expect(await onBoth('mockttp.js')).toEqual({ ...ECHOED, extensions: 'permessage-deflate', strayConnections: [] });
});

test.each(['nock', 'global-agent'])('under %s, messages flow and a wss: request stays encrypted', async (patch) => {
  expect(await onBoth('patched-http.js', patch)).toEqual({
    ws: { ...ECHOED, isEncrypted: false, authorization: 'Bearer made-up' },
    wss: { ...ECHOED, isEncrypted: true, authorization: 'Bearer made-up' },
    strayConnections: [],
  });
});

test('opentelemetry-instrumentation-ws gives the same spans', async () => {
  const { spans } = await onBoth('opentelemetry.js');
  const names = new Set(spans.map((span) => span.split(' {')[0]));
  expect([...names]).toEqual(['HTTP GET WS', 'WS close', 'WS connect', 'WS open', 'WS send', 'WS upgrade']);
});

test('dd-trace gives the same spans', async () => {
  const { spans, strayConnections } = await onBoth('datadog.js');
  const names = new Set(spans.map((span) => span.split(' ')[0]));
  expect([...names]).toEqual(['last', 'web.request', 'websocket.close', 'websocket.receive', 'websocket.send']);
  expect(strayConnections).toEqual([]);
});

test('beside the plain package, a Hub of either takes sockets of the other', async () => {
  expect(await print('two-copies.js')).toMatchObject({ areTwo: true, intact: [true, true, true, true] });
});
