// An application whose `ws` is our tarball runs its dependencies as they are published.
import { readFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, expect, test } from 'vitest';
import { chromiumPath, QUIET_FLAGS } from '../support/chromium';
import { copyFixture, node, npmInstall, pack, SLOW, scratchFolder } from './fixtures/project';

const app = scratchFolder();
// Bundles are put where there is no node_modules to fall back on.
const scratch = scratchFolder();
const require = createRequire(join(app, 'package.json'));

// `sockets` counts the ends, client or server, that were opened by our package.
const FLOWS = {
  'socket.io': {
    transports: ['polling', 'websocket'],
    binary: true,
    news: [['for the room', 'für alle'], ['for the room', 'für alle'], ['für alle']],
    preEncoded: 8,
    reasons: Array(3).fill('io server disconnect'),
    sockets: 6,
  },
  'graphql-ws': {
    protocol: 'graphql-transport-ws',
    results: [{ hello: 'world' }, { count: 1 }, { count: 2 }, { count: 3 }],
    refusal: '4403 Forbidden',
    sockets: expect.toSatisfy((count) => count >= 4),
  },
  fastify: {
    overPort: 'hello in port, 4000',
    refusal: 'Unexpected server response: 401',
    injected: 'hello in memory',
    sockets: 4,
  },
  mqtt: { protocol: 'mqtt', received: ['sensors/0 intact', 'sensors/1 intact', 'sensors/2 intact'], sockets: 4 },
  puppeteer: { title: 'Après', large: true, picture: 'PNG', sockets: 1 },
};

let typeErrors;

beforeAll(async () => {
  copyFixture('app', app);
  await pack(app);
  await npmInstall(app, '--ignore-scripts');
  typeErrors = await node(app, ['node_modules/typescript/bin/tsc']).catch((error) => error.message);
});

async function runFlows(file, names) {
  const args = [...QUIET_FLAGS, ...(process.getuid?.() === 0 ? ['--no-sandbox'] : [])];
  const LAUNCH_OPTIONS = JSON.stringify({ executablePath: chromiumPath(), args, timeout: 90_000 });
  return JSON.parse(await node(app, [file, ...names], { LAUNCH_OPTIONS }));
}

async function bundle(entry, format, options) {
  const outfile = join(scratch, `${entry}.${format === 'esm' ? 'mjs' : 'cjs'}`);
  const entryPoints = [join(app, `src/${entry}.mts`)];
  await require('esbuild').build({ entryPoints, outfile, format, bundle: true, platform: 'node', ...options });
  return outfile;
}

test('the tree holds one ws, which is ours', () => {
  const { packages } = JSON.parse(readFileSync(join(app, 'package-lock.json'), 'utf8'));
  expect(Object.keys(packages).filter((path) => /node_modules\/ws$/.test(path))).toEqual(['node_modules/ws']);
  expect(require('ws/package.json').name).toBe('framewire');
});

test('the application and its dependencies type-check, against our types', async () => {
  expect(typeErrors).toBe('');
  const files = await node(app, ['node_modules/typescript/bin/tsc', '--listFilesOnly']);
  expect(files).toContain('node_modules/ws/dist/index.d.ts');
  expect(files).not.toContain('@types/ws');
});

test.each(Object.keys(FLOWS))('%s', async (name) => {
  expect(await runFlows('out/main.mjs', [name])).toEqual({ [name]: FLOWS[name] });
});

test.each(['esm', 'cjs'])('every flow runs from one %s bundle', SLOW, async (format) => {
  // The other CommonJS packages need this in an ES module.
  const js =
    "import { createRequire as makeRequire } from 'node:module'; const require = makeRequire(import.meta.url);";
  const file = await bundle('main', format, format === 'esm' && { banner: { js } });
  expect(await runFlows(file, Object.keys(FLOWS))).toEqual(FLOWS);
});

test.each(['esm', 'cjs'])('the package alone runs from a minified %s bundle, with no shim', async (format) => {
  expect(await node(app, [await bundle('alone', format, { minify: true })])).toBe('permessage-deflate 500000\n');
});

test.each(['node', 'jsdom'])("it works in Jest's %s environment, with mocks and fake timers", SLOW, async (name) => {
  // Without this condition, jsdom would load the entry for browsers, as it does for ws.
  const options = JSON.stringify({ customExportConditions: ['node'] });
  const args = [
    'node_modules/jest/bin/jest.js',
    '--roots=jest',
    '--runInBand',
    '--no-cache',
    '--transform={}',
    '--json',
  ];
  const output = await node(app, [
    ...args,
    `--env=${name}`,
    `--testEnvironmentOptions=${options}`,
    '--testTimeout=30000',
  ]);
  expect(JSON.parse(output)).toMatchObject({ success: true, numPassedTests: 16 });
});
