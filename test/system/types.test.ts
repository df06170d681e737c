// The same programs must compile against @types/ws, which shows that they are fair, and against our types.
import { cpSync, mkdirSync, readdirSync, writeFileSync } from 'node:fs';
import { createRequire } from 'node:module';
import { join } from 'node:path';
import { beforeAll, describe, expect, test } from 'vitest';
import { copyFixture, node, npmInstall, pack, ROOT, SLOW, scratchFolder, writeJson } from './fixtures/project';

// Here 'ws' is @types/ws, and 'framewire' is ours. In `aliased`, 'ws' is ours.
const project = scratchFolder();
const aliased = join(project, 'aliased');

const COMPILERS = {
  '5.3': join(project, 'node_modules/typescript-5.3/bin/tsc'),
  '5.9': join(project, 'node_modules/typescript/bin/tsc'),
  current: join(ROOT, 'node_modules/typescript/bin/tsc'),
};
const NODE_TYPES = { 20: '@types/node', 22: 'types-node-22', 24: 'types-node-24' };
const MODULES = { node10: 'commonjs', node16: 'node16', nodenext: 'nodenext', bundler: 'preserve' };

const SETUPS = [
  { typescript: '5.3', resolution: 'node10', nodeTypes: 20, lib: ['es2020'], exact: false },
  { typescript: '5.9', resolution: 'node16', nodeTypes: 22, lib: ['es2022', 'dom'], exact: true },
  { typescript: 'current', resolution: 'nodenext', nodeTypes: 20, lib: ['es2022'], exact: true },
  { typescript: 'current', resolution: 'nodenext', nodeTypes: 24, lib: ['esnext', 'dom'], exact: false },
  { typescript: 'current', resolution: 'bundler', nodeTypes: 22, lib: ['es2023'], exact: true },
];

beforeAll(async () => {
  copyFixture('types', project);
  await npmInstall(project, await pack(project));
  for (const folder of ['usage', 'augmented', 'own', 'recent']) {
    for (const name of readdirSync(join(project, folder)).filter((name) => name.endsWith('.ts'))) {
      const path = join(project, folder, name);
      for (const extension of ['.mts', '.cts']) cpSync(path, path.replace(/\.ts$/, extension));
    }
  }
  mkdirSync(aliased);
  for (const folder of ['usage', 'augmented'])
    cpSync(join(project, folder), join(aliased, folder), { recursive: true });
  cpSync(join(project, 'node_modules/framewire'), join(aliased, 'node_modules/ws'), { recursive: true });
});

/** Gives the files that the compiler read. */
async function compile(folder, files, { typescript, resolution, nodeTypes, lib, exact }, checksLibraries) {
  const types = join(project, 'node_modules', NODE_TYPES[nodeTypes]);
  const typeRoot = join(project, `types-${nodeTypes}`);
  cpSync(types, join(typeRoot, 'node'), { recursive: true, force: false });
  const compilerOptions = {
    strict: true,
    noEmit: true,
    declaration: true,
    noImplicitOverride: true,
    esModuleInterop: true,
    skipLibCheck: !checksLibraries,
    skipDefaultLibCheck: true,
    exactOptionalPropertyTypes: exact,
    target: 'es2020',
    module: MODULES[resolution],
    moduleResolution: resolution,
    typeRoots: [typeRoot],
    types: ['node'],
    lib,
  };
  writeJson(join(folder, 'tsconfig.json'), { compilerOptions, files });
  const read = await node(folder, [COMPILERS[typescript], '--listFiles']).catch(({ message }) => {
    throw new Error(message.replace(/^\S+\.[cm]?ts\n/gm, ''));
  });
  expect(read).not.toContain('node_modules/@types/node/');
  return read;
}

const filesOf = (folder) => readdirSync(join(project, folder)).map((name) => `${folder}/${name}`);

// An augmentation changes the whole program, so each has its own. Checking the libraries once is enough.
const PROGRAMS = [
  { name: 'ordinary programs', files: () => filesOf('usage'), checksLibraries: true },
  { name: 'an augmentation in CommonJS', files: () => ['augmented/augmented.cts'], checksLibraries: false },
  { name: 'an augmentation in an ES module', files: () => ['augmented/augmented.mts'], checksLibraries: false },
];

test.each(PROGRAMS)('the oracle, @types/ws, takes $name', async ({ files }) => {
  expect(await compile(project, files(), SETUPS[2], false)).toContain('@types/ws/');
});

describe.each(SETUPS)(
  'TypeScript $typescript, $resolution, @types/node $nodeTypes, $lib, exact: $exact',
  SLOW,
  (setup) => {
    test.each(PROGRAMS)('as ws: $name', async ({ files, checksLibraries }) => {
      const read = await compile(aliased, files(), setup, checksLibraries);
      expect(read).toContain('node_modules/ws/dist/');
      expect(read).not.toContain('@types/ws/');
    });

    test('as framewire: the entry points, beside @types/ws', async () => {
      const files = [...filesOf('own'), ...(setup.resolution === 'node10' ? [] : filesOf('recent'))];
      expect(await compile(project, files, setup, true)).toContain('framewire/dist/index.d.ts');
    });
  },
);

/** Each name that 'ws' offers in `folder`, as a value or a type, with its members and what its namespace holds. */
function offeredNames(folder, file) {
  const ts = createRequire(join(project, 'package.json'))('typescript');
  const path = join(folder, file);
  writeFileSync(path, "export * as ws from 'ws';");
  const program = ts.createProgram([path], { module: ts.ModuleKind.NodeNext, types: [] });
  const checker = program.getTypeChecker();
  const { Alias, Value, Type, Class, Interface, Namespace } = ts.SymbolFlags;
  const list = (module, prefix) =>
    checker.getExportsOfModule(module).flatMap((exported) => {
      const symbol = exported.flags & Alias ? checker.getAliasedSymbol(exported) : exported;
      const name = prefix + exported.name;
      const members = symbol.flags & (Class | Interface) ? checker.getDeclaredTypeOfSymbol(symbol).getProperties() : [];
      return [
        ...(symbol.flags & Value ? [`value ${name}`] : []),
        ...(symbol.flags & Type ? [`type ${name}`] : []),
        ...members.map((member) => `member ${name}.${member.name.replace(/@\d+$/, '')}`),
        ...(symbol.flags & Namespace && !prefix ? list(symbol, `${name}.`) : []),
      ];
    });
  return list(checker.getSymbolAtLocation(program.getSourceFile(path).statements[0].moduleSpecifier), '');
}

test.each(['names.cts', 'names.mts'])('every name and member of @types/ws exists for %s', SLOW, (file) => {
  const theirs = offeredNames(project, file);
  const ours = new Set(offeredNames(aliased, file));
  expect(theirs).toContain('member ServerOptions.noServer');
  expect(theirs.filter((name) => !ours.has(name))).toEqual([]);
});
