// The main entry is a class that is also a namespace of all exports. TypeScript cannot emit that from a module.
import { readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

function exportedNames(declarations) {
  const lists = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) => list.split(','));
  return lists.map((item) => item.trim().split(' ').at(-1)).filter(Boolean);
}

export function writeMainTypes(folder) {
  const names = exportedNames(readFileSync(join(folder, 'types/index.d.ts'), 'utf8'));
  const commonJs = [
    "import api = require('./types/index.js');",
    'declare class WebSocket extends api.WebSocket {}',
    'declare namespace WebSocket {',
    ...names.map((name) => `  export import ${name} = api.${name};`),
    '}',
    'export = WebSocket;',
  ];
  const module = [
    "import WebSocket from './index.js';",
    "export * from './types/index.js';",
    'export default WebSocket;',
  ];
  writeFileSync(join(folder, 'index.d.ts'), `${commonJs.join('\n')}\n`);
  writeFileSync(join(folder, 'index.d.mts'), `${module.join('\n')}\n`);
}
