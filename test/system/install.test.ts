// The package is not on a registry: users get it from a tarball or from git, under its own name or as ws.
import { cpSync, mkdirSync, mkdtempSync, readdirSync, readFileSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import { beforeAll, describe, expect, test } from 'vitest';
import {
  copyFixture,
  copySources,
  node,
  npmInstall,
  packBoth,
  run,
  SLOW,
  scratchFolder,
  writeJson,
} from './fixtures/project';

const WORKS = { package: 'framewire', oneClass: true, reply: 'hello back', frame: '810548656c6c6f' };
const TARBALL = 'file:./framewire.tgz';
const STAND_IN = 'file:./framewire-ws.tgz';

const scratch = scratchFolder();

beforeAll(() => packBoth(scratch));

function makeProject(manifest) {
  const project = mkdtempSync(join(scratch, 'project-'));
  copyFixture('consumer', project);
  for (const name of ['framewire.tgz', 'framewire-ws.tgz']) cpSync(join(scratch, name), join(project, name));
  writeJson(join(project, 'package.json'), { private: true, ...manifest });
  return project;
}

const exchange = async (project, name) => JSON.parse(await node(project, ['exchange.mjs', name]));

describe('from the tarball', () => {
  let project;

  beforeAll(async () => {
    project = makeProject();
    await npmInstall(project, '--offline', './framewire.tgz');
    await npmInstall(project, '--offline', `ws@${TARBALL}`);
  });

  test.each(['framewire', 'ws'])('it works as %s', async (name) => {
    expect(await exchange(project, name)).toEqual(WORKS);
  });

  test('it brings no other package, and nothing but the build and the manual', () => {
    const visible = (folder) => readdirSync(join(project, folder)).filter((name) => !name.startsWith('.'));
    expect(visible('node_modules')).toEqual(['framewire', 'ws']);
    const shipped = visible('node_modules/framewire').filter((name) => !name.endsWith('.md'));
    expect(shipped).toEqual(['LICENSE', 'dist', 'docs', 'examples', 'package.json']);
  });

  test('its command runs', async () => {
    const { version } = JSON.parse(readFileSync(join(project, 'node_modules/framewire/package.json'), 'utf8'));
    expect(await run(project, [join(project, 'node_modules/.bin/framewire'), '--version'])).toContain(version);
  });
});

test('from a git URL, it builds itself and works under both names', SLOW, async () => {
  const repository = join(scratch, 'repository');
  mkdirSync(repository);
  copySources(repository);
  const git = ['git', '-c', 'user.name=Test', '-c', 'user.email=test@example.com', '-c', 'commit.gpgSign=false'];
  for (const args of [['init'], ['add', '.'], ['commit', '-m', 'Test']]) await run(repository, [...git, ...args]);

  const url = `git+${pathToFileURL(repository)}`;
  const project = makeProject({ dependencies: { framewire: url, ws: url } });
  await npmInstall(project);
  for (const name of ['framewire', 'ws']) expect(await exchange(project, name)).toEqual(WORKS);
});

// These are the lines of docs/migrating-from-ws.md. express-ws asks for ws 7, and socket.io-adapter for ws ~8.17.
describe.each([
  ['the stand-in', STAND_IN, 'ws'],
  ['the plain tarball', TARBALL, 'framewire'],
])('an override with %s replaces ws 8, and leaves ws 7', SLOW, (_, tarball, name) => {
  const tools = join(scratch, 'managers');
  const dependencies = { 'express-ws': '5.0.2', 'socket.io-adapter': '2.5.5' };
  const REPLACED = { 'express-ws': 'ws 7', 'socket.io-adapter': `framewire as ${name}` };
  let registry;

  const seenIn = async (project, ...flags) => JSON.parse(await node(project, [...flags, 'which-ws.cjs']));

  beforeAll(async () => {
    copyFixture('managers', tools);
    await npmInstall(tools, '--ignore-scripts', '--no-bin-links');
    // They use npm's registry, talk to nothing else, and leave nothing behind.
    registry = (await run(tools, ['npm', 'config', 'get', 'registry'])).trim();
  });

  // With a lockfile, npm looks for a relative tarball in `overrides` inside the dependent's folder. `$ws` avoids that.
  test('npm, in a project that has ws installed and locked', async () => {
    const project = makeProject({ dependencies });
    await npmInstall(project);
    expect(await seenIn(project)).toEqual({ 'express-ws': 'ws 7', 'socket.io-adapter': 'ws 8' });
    await run(project, ['npm', 'pkg', 'set', `dependencies.ws=${tarball}`, 'overrides.ws@^8=$ws']);
    // npm keeps a locked ws 8 below a dependent unless the tarball's version can take its place.
    const stale = tarball === TARBALL ? ['package-lock.json', 'node_modules'] : [];
    for (const path of stale) rmSync(join(project, path), { recursive: true });
    await npmInstall(project);
    expect(await seenIn(project)).toEqual(REPLACED);
  });

  test('pnpm', async () => {
    const project = makeProject({ dependencies, pnpm: { overrides: { 'ws@^8': tarball } } });
    await node(project, [join(tools, 'node_modules/pnpm/bin/pnpm.cjs'), 'install', '--no-frozen-lockfile'], {
      npm_config_update_notifier: 'false',
      npm_config_store_dir: join(tools, 'pnpm'),
    });
    expect(await seenIn(project)).toEqual(REPLACED);
    const folder = "module.constructor.createRequire(require.resolve('socket.io-adapter')).resolve('ws/package.json')";
    // Tracers take a package's name from this path.
    expect(await node(project, ['-p', folder])).toContain(join('node_modules', name, 'package.json'));
  });

  test('Yarn 1', async () => {
    const project = makeProject({ dependencies, resolutions: { '**/socket.io-adapter/ws': tarball } });
    await node(project, [join(tools, 'node_modules/yarn/bin/yarn.js'), 'install'], {
      YARN_REGISTRY: registry,
      YARN_DISABLE_SELF_UPDATE_CHECK: 'true',
      YARN_CACHE_FOLDER: join(tools, 'yarn-1'),
    });
    expect(await seenIn(project)).toEqual(REPLACED);
  });

  test("Yarn 4, with Plug'n'Play", async () => {
    const project = makeProject({ dependencies, resolutions: { 'socket.io-adapter/ws': tarball } });
    await node(project, [join(tools, 'node_modules/yarn-berry/bin/yarn.js'), 'install'], {
      YARN_NPM_REGISTRY_SERVER: registry,
      YARN_ENABLE_TELEMETRY: 'false',
      YARN_ENABLE_IMMUTABLE_INSTALLS: 'false',
      YARN_GLOBAL_FOLDER: join(tools, 'yarn-4'),
    });
    expect(await seenIn(project, '-r', './.pnp.cjs')).toEqual(REPLACED);
  });
});
