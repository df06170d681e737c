import { readdirSync, readFileSync } from 'node:fs';
import { join } from 'node:path';
import { expect, test } from 'vitest';
import { kEndpoint } from '../../src/conn/endpoint';

const SOURCES = join(import.meta.dirname, '../../src');

test('no source calls URL.canParse, which starts to refuse valid URLs on Node 20 and 22', () => {
  const files = readdirSync(SOURCES, { recursive: true }).filter((name) => name.endsWith('.ts'));
  expect(files).toContain('index.ts');
  expect(files.filter((name) => readFileSync(join(SOURCES, name), 'utf8').includes('.canParse('))).toEqual([]);
});

test("the key that copies of the package share names this release, and so no other's", () => {
  const { version } = JSON.parse(readFileSync(join(SOURCES, '../package.json'), 'utf8'));
  expect(Symbol.keyFor(kEndpoint)).toContain(`@${version} `);
});
