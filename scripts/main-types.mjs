// The main entry is a class that is also a namespace of all exports. TypeScript cannot emit that from a module.
import { appendFileSync, readFileSync, writeFileSync } from 'node:fs';
import { join } from 'node:path';

function exportedNames(declarations) {
  if (/^export (?!(type )?\{)/m.test(declarations))
    throw new Error('src/index.ts may only have `export { ... }` lists');
  const lists = [...declarations.matchAll(/^export (?:type )?\{([^}]*)\}/gm)].flatMap(([, list]) => list.split(','));
  return lists.map((item) => item.trim().split(' ').at(-1)).filter(Boolean);
}

const text = (...lines) => `${lines.join('\n')}\n`;

export function writeMainTypes(folder) {
  const names = exportedNames(readFileSync(join(folder, 'types/index.d.ts'), 'utf8'));
  // Merged with the class itself, so that the default and the named export are one type, as they are one value.
  appendFileSync(
    join(folder, 'types/ws/websocket.d.ts'),
    text(
      `import { ${names.map((name) => `${name} as api${name}`).join(', ')} } from '../index';`,
      'export declare namespace WebSocket {',
      `  export { ${names.map((name) => `api${name} as ${name}`).join(', ')} };`,
      '}',
    ),
  );
  // As with @types/ws, Node's types are loaded even where tsconfig.json does not list them.
  const head = ['/// <reference types="node" />', "import { WebSocket } from './types/ws/websocket.js';"];
  writeFileSync(join(folder, 'index.d.ts'), text(...head, 'export = WebSocket;'));
  writeFileSync(
    join(folder, 'index.d.mts'),
    text(...head, `export { ${names.join(', ')} } from './types/index.js';`, 'export default WebSocket;'),
  );
}
