// Builds dist/: CommonJS bundles that share their chunks, ES modules that re-export them, and types for both.
import './assemble.mjs';
import { execFileSync } from 'node:child_process';
import { chmodSync, existsSync, renameSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { dirname, join } from 'node:path';
import { fileURLToPath } from 'node:url';
import { build } from 'rolldown';
import { builtinsWithoutRequire, CHUNKS, lazyChunks } from './chunks.mjs';
import { writeMainTypes } from './main-types.mjs';

const root = fileURLToPath(new URL('..', import.meta.url));
const require = createRequire(import.meta.url);
// Built aside and moved into place, so that nothing ever loads half a build.
const out = join(root, `dist.${process.pid}`);

const SUBPATHS = {
  frame: 'frame/index',
  handshake: 'handshake/index',
  fuzz: 'fuzz/index',
  probe: 'probe/index',
  redis: 'hub/redis',
};

// These are imported in place of the globals. The global Buffer is a slow getter, and a test environment such as jsdom
// removes the others or puts its own in their place.
const NODE_GLOBALS = {
  Buffer: ['node:buffer', 'Buffer'],
  URL: ['node:url', 'URL'],
  TextDecoder: ['node:util', 'TextDecoder'],
  TextEncoder: ['node:util', 'TextEncoder'],
  setImmediate: ['node:timers', 'setImmediate'],
  clearImmediate: ['node:timers', 'clearImmediate'],
};

const write = (name, text) => writeFileSync(join(out, name), `${text}\n`);

function writeModule(name) {
  const names = Object.keys(require(join(out, `${name}.js`)));
  const lines = [`import api from './${name}.js';`];
  if (name === 'index') lines.push('export default api;');
  lines.push(
    `export const { ${names.filter((key) => !/^(CONNECTING|OPEN|CLOSING|CLOSED)$/.test(key)).join(', ')} } = api;`,
  );
  write(`${name}.mjs`, lines.join('\n'));
}

try {
  const sources = { index: 'main', cli: 'cli/main', ...SUBPATHS };
  await build({
    cwd: root,
    input: Object.fromEntries(Object.entries(sources).map(([name, source]) => [name, `src/${source}.ts`])),
    platform: 'node',
    external: ['fast-check'],
    transform: { target: 'node20', inject: NODE_GLOBALS },
    optimization: { inlineConst: { mode: 'all', pass: 3 } },
    plugins: [lazyChunks, builtinsWithoutRequire],
    output: {
      dir: out,
      format: 'cjs',
      strict: true,
      dynamicImportInCjs: false,
      chunkFileNames: 'chunks/[name].js',
      comments: false,
      codeSplitting: { groups: CHUNKS },
    },
  });
  for (const [file, format] of Object.entries({ 'browser.mjs': 'esm', 'browser.js': 'cjs' })) {
    await build({
      cwd: root,
      input: 'src/browser/index.ts',
      platform: 'browser',
      // Such as for an import that only Node has.
      onLog: (level, log, report) => report(level === 'warn' ? 'error' : level, log),
      output: { file: join(out, file), format },
    });
  }
  write(
    'no-browser.js',
    "module.exports = function () {\n  throw new Error('This entry needs Node.js. In a browser, use framewire/browser or the native WebSocket.');\n};",
  );
  chmodSync(join(out, 'cli.js'), 0o755);
  for (const name of ['index', ...Object.keys(SUBPATHS)]) writeModule(name);

  // Checking is `npm run typecheck`'s job.
  const tsc = join(dirname(require.resolve('typescript/package.json')), 'bin/tsc');
  const emit = ['--noEmit', 'false', '--emitDeclarationOnly', '--noCheck', '--outDir', join(out, 'types')];
  execFileSync(process.execPath, [tsc, ...emit], { cwd: root, stdio: 'inherit' });
  writeMainTypes(out);
  for (const [name, source] of Object.entries({ ...SUBPATHS, browser: 'browser/index' })) {
    const text = `${name === 'browser' ? '' : '/// <reference types="node" />\n'}export * from './types/${source}.js';`;
    for (const extension of ['d.ts', 'd.mts']) write(`${name}.${extension}`, text);
  }

  if (existsSync(join(root, 'dist'))) renameSync(join(root, 'dist'), `${out}.old`);
  renameSync(out, join(root, 'dist'));
} finally {
  for (const folder of [out, `${out}.old`]) rmSync(folder, { recursive: true, force: true });
}
