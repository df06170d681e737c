// The built package as Node itself loads it, and so in a child process.
import { execFileSync } from 'node:child_process';
import { existsSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { runChild } from '../support/child';

const root = new URL('../../', import.meta.url);
const manifest = JSON.parse(readFileSync(new URL('package.json', root), 'utf8'));
const ENTRIES = Object.keys(manifest.exports)
  .filter((path) => path !== './package.json')
  .map((path) => `framewire${path.slice(1)}`);
// That one is bundled by itself for each module system, so that it needs no Node.
const NODE_ENTRIES = ENTRIES.filter((name) => name !== 'framewire/browser');

/** Evaluates an expression in an ES module that has `require` too. */
function evaluate(expression, flags = []) {
  const source = `
    import { createRequire } from 'node:module';
    const require = createRequire(process.cwd() + '/');
    console.log(JSON.stringify(await (${expression})));`;
  const args = [...flags, '--input-type=module', '--eval', source];
  return JSON.parse(execFileSync(process.execPath, args, { cwd: root, encoding: 'utf8' }));
}

test('every file that package.json names is built', () => {
  const leaves = (value) => (typeof value === 'string' ? [value] : Object.values(value).flatMap(leaves));
  const { main, types, browser, bin, exports, typesVersions } = manifest;
  const paths = leaves({ main, types, browser, bin, exports, typesVersions });
  expect(paths.filter((path) => !existsSync(new URL(path, root)))).toEqual([]);
});

test.each(NODE_ENTRIES)('%s gives the same objects to require and to import', (entry) => {
  const { imported, required, different } = evaluate(`import('${entry}').then(({ default: _, ...module }) => ({
    imported: Object.keys(module),
    required: Object.keys(require('${entry}')).filter((name) => !/^(CONNECTING|OPEN|CLOSING|CLOSED)$/.test(name)),
    different: Object.keys(module).filter((name) => module[name] !== require('${entry}')[name]),
  }))`);
  expect(imported).not.toEqual([]);
  expect(imported.sort()).toEqual(required.sort());
  expect(different).toEqual([]);
});

test('framewire/browser has the same names for require and for import', () => {
  const [imported, required] = evaluate(
    "import('framewire/browser').then((module) => [module, require('framewire/browser')].map(Object.keys))",
  );
  expect(imported).toContain('dial');
  expect(imported.sort()).toEqual(required.sort());
});

test('a class or a table that several entry points export is one object', () => {
  const shared = evaluate(`(() => {
    const entries = ${JSON.stringify(NODE_ENTRIES)}.flatMap((name) => Object.entries(require(name)))
      .filter(([name]) => /^[A-Z]/.test(name));
    const repeated = entries.filter(([name], index) => entries.findIndex(([other]) => other === name) < index);
    return Object.fromEntries(repeated.map(([name]) =>
      [name, new Set(entries.filter(([other]) => other === name).map(([, value]) => value)).size]));
  })()`);
  expect(shared).toMatchObject({ ProtocolError: 1, HandshakeError: 1, CloseCode: 1 });
  expect(Object.entries(shared).filter(([, count]) => count > 1)).toEqual([]);
});

test('what the lower layers throw is an instance of the main entry’s error classes', () => {
  const verdicts = evaluate(`import('framewire').then(({ ProtocolError, HandshakeError }) => {
    const thrown = (action) => { try { action(); } catch (error) { return error; } };
    return [
      thrown(() => require('framewire/frame').decodeFrame(Buffer.from('827fffffffffffffffff', 'hex'))) instanceof ProtocolError,
      thrown(() => require('framewire/handshake').checkRequest({ method: 'PUT', headers: {} })) instanceof HandshakeError,
    ];
  })`);
  expect(verdicts).toEqual([true, true]);
});

test('require gives the WebSocket class, which is also the default export', () => {
  const facts = evaluate(`import('framewire').then((module) => {
    const main = require('framewire');
    return {
      name: main.name,
      isOneClass: [main.WebSocket, module.default, module.WebSocket].every((value) => value === main),
      isOneServer: main.Server === main.WebSocketServer,
      isMarked: '__esModule' in main,
      hasDefault: 'default' in main,
    };
  })`);
  expect(facts).toEqual({ name: 'WebSocket', isOneClass: true, isOneServer: true, isMarked: false, hasDefault: false });
});

test.each(['require', 'await import'])('all that ws offers to %s is there, as own enumerable properties', (load) => {
  const kinds = (name) =>
    evaluate(`Object.fromEntries(Object.entries(${load}('${name}')).map(([key, value]) => [key, typeof value]))`);
  const theirs = kinds('ws');
  expect(theirs).toMatchObject({ WebSocketServer: 'function', Sender: 'function' });
  expect(kinds('framewire')).toMatchObject(theirs);
});

test('loading the main entry needs no other package', () => {
  const loaded = evaluate("require('framewire') && Object.keys(require.cache)");
  expect(loaded).not.toEqual([]);
  expect(loaded.filter((path) => !/[\\/]dist[\\/]/.test(path) || /node_modules/.test(path))).toEqual([]);
});

test('a build for browsers gets a function that says what to use instead', () => {
  const expression = "import('framewire').then((module) => module.default()).catch((error) => error.message)";
  expect(evaluate(expression, ['--conditions=browser'])).toContain('framewire/browser');
});

test('a program on the ws API loads no other file when a peer asks for compression', async () => {
  const { exited } = runChild((WebSocket) => {
    const before = Object.keys(require.cache);
    const server = new WebSocket.Server({ host: '127.0.0.1', port: 0, perMessageDeflate: true }, () => {
      const client = new WebSocket(`ws://127.0.0.1:${server.address().port}`).on('open', () =>
        client.send(new ArrayBuffer(5)),
      );
    });
    server.on('connection', (socket) =>
      socket.on('message', () => {
        console.log(
          JSON.stringify([socket.extensions, Object.keys(require.cache).filter((file) => !before.includes(file))]),
        );
        process.exit();
      }),
    );
  });
  expect(JSON.parse((await exited).stdout)).toEqual(['permessage-deflate', []]);
});
