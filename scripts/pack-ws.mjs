// Writes framewire-ws.tgz: the build in dist/, under the name and the version of the ws that it matches.
import { execSync } from 'node:child_process';
import { cpSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';

const inRoot = (path) => new URL(`../${path}`, import.meta.url);
const own = JSON.parse(readFileSync(inRoot('package.json'), 'utf8'));
// The differential tests run against this version.
const version = own.devDependencies.ws;

const { import: forImport, require: forRequire } = own.exports['.'];
// There is no `bin`, so that the plain package can be installed beside this one.
const manifest = {
  // Tracers go by the name of the folder that holds a package, and pnpm takes that name from this field.
  name: 'ws',
  version,
  description: `This is framewire ${own.version}, not ws. It is packed to stand in for ws ${version}.`,
  framewire: own.version,
  private: true,
  license: own.license,
  type: own.type,
  engines: own.engines,
  main: 'index.js',
  browser: 'browser.js',
  types: own.types,
  typesVersions: own.typesVersions,
  exports: {
    ...own.exports,
    '.': {
      import: { types: forImport.types, browser: './browser.js', default: './wrapper.mjs' },
      require: { types: forRequire.types, browser: './browser.js', default: './index.js' },
    },
    './lib/*': './lib/*.js',
    './lib/*.js': './lib/*.js',
  },
  peerDependencies: own.peerDependencies,
  peerDependenciesMeta: own.peerDependenciesMeta,
};

const folder = mkdtempSync(join(tmpdir(), 'framewire-ws-'));
try {
  cpSync(inRoot('scripts/stand-in'), folder, { recursive: true });
  for (const name of ['dist', 'LICENSE']) cpSync(inRoot(name), join(folder, name), { recursive: true });
  writeFileSync(join(folder, 'package.json'), `${JSON.stringify(manifest, null, 2)}\n`);
  execSync('npm pack --silent .', { cwd: folder, stdio: ['ignore', 'ignore', 'inherit'] });
  cpSync(join(folder, `ws-${version}.tgz`), inRoot('framewire-ws.tgz'));
  console.log('framewire-ws.tgz');
} finally {
  rmSync(folder, { recursive: true, force: true });
}
