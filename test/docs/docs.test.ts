import { spawnSync } from 'node:child_process';
import { existsSync, mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { basename, dirname, join, resolve } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';

const ROOT = resolve(import.meta.dirname, '../..');
const PAGES = ['README.md', ...readdirSync(join(ROOT, 'docs')).map((name) => `docs/${name}`)].filter((name) =>
  name.endsWith('.md'),
);
const read = (page) => readFileSync(resolve(ROOT, page), 'utf8');
const prose = (page) => read(page).replace(/^```.*?^```$/gms, '');

test('every example compiles against the built package', { timeout: 120_000 }, () => {
  // Inside the checkout, where the package can import itself by name.
  const folder = mkdtempSync(join(ROOT, 'dist.docs-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  for (const page of PAGES) {
    for (const { 1: language, 2: code, index } of read(page).matchAll(/^```(ts|js)\n(.*?)^```$/gms)) {
      const line = read(page).slice(0, index).split('\n').length;
      const extension = `${code.includes('require(') ? 'c' : 'm'}${language}`;
      writeFileSync(join(folder, `${basename(page, '.md')}-line-${line}.${extension}`), code);
    }
  }
  expect(readdirSync(folder).length).toBeGreaterThan(PAGES.length);
  const compilerOptions = {
    module: 'node20',
    target: 'es2023',
    lib: ['esnext', 'dom'],
    types: ['node'],
    strict: true,
    checkJs: true,
    skipLibCheck: true,
    noEmit: true,
  };
  writeFileSync(join(folder, 'tsconfig.json'), JSON.stringify({ compilerOptions }));
  const { stdout, status } = spawnSync(
    process.execPath,
    [join(ROOT, 'node_modules/typescript/bin/tsc'), '-p', folder],
    { encoding: 'utf8' },
  );
  expect([stdout, status]).toEqual(['', 0]);
});

test.each(PAGES)('the links of %s lead somewhere', (page) => {
  const anchorsOf = (file) =>
    [...prose(file).matchAll(/^#+ (.*)/gm)].map(([, title]) =>
      title
        .toLowerCase()
        .replace(/[^\w -]/g, '')
        .replaceAll(' ', '-'),
    );
  const broken = [...prose(page).matchAll(/]\((?!https?:)([^)]+)\)/g)].filter(([, link]) => {
    const [path, anchor] = link.split('#');
    const file = path ? resolve(ROOT, dirname(page), path) : resolve(ROOT, page);
    return !existsSync(file) || (anchor !== undefined && !anchorsOf(file).includes(anchor));
  });
  expect(broken.map(([, link]) => link)).toEqual([]);
});

test('the tarball has every file that the README links to', () => {
  const { files } = JSON.parse(read('package.json'));
  // npm packs these three whatever `files` says.
  const shipped = [...files, 'LICENSE', 'README.md', 'package.json'];
  const paths = [...prose('README.md').matchAll(/]\((?!https?:)([^)#]+)/g)].map(([, path]) => path);
  expect(paths).toContain('docs/api.md');
  expect(paths.filter((path) => !shipped.includes(path.split('/')[0]))).toEqual([]);
});

test('the README lists every page', () => {
  expect(PAGES.slice(1).filter((page) => !read('README.md').includes(`(${page})`))).toEqual([]);
});

test('the API reference names every export', () => {
  const require = createRequire(import.meta.url);
  const entries = Object.keys(require('../../package.json').exports).filter((entry) => !entry.endsWith('.json'));
  const names = entries.flatMap((entry) => Object.keys(require(`framewire${entry.slice(1)}`)));
  expect(names.filter((name) => !new RegExp(`\`(new )?${name}\\b`).test(read('docs/api.md')))).toEqual([]);
});
