// How the bundle is cut up and loaded. Each file, and each byte that V8 must parse, adds to the time to import.

const inFolders = (pattern) => (id) => pattern.test(id.replaceAll('\\', '/'));

/** A module goes to the first chunk that names it or needs it. Proxy tunnels and HTTP/2 dials are dynamic imports. */
export const CHUNKS = [
  ['codec', /rolldown\/runtime|\/src\/(frame|handshake)\/(?!index|decoder|format)[\w./-]+$/],
  [
    'engine',
    /\/src\/(conn\/[\w/-]+|deflate\/compression|support\/deadline|client\/(errors|redirect|target|transport\/(proxy-choice|sockets))|server\/(plain-server|respond|routes))\.ts$/,
  ],
  ['promise', /\/src\/(promise\/connection|client\/dial|server\/(serve|upgrade|framework\/[\w-]+))\.ts$/],
  ['hub', /\/src\/hub\/hub\.ts$/],
  ['reconnect', /\/src\/client\/reconnect\.ts$/],
].map(([name, pattern], index) => ({ name, test: inFolders(pattern), priority: 10 - index }));

const LAZY = /^const (\w+) = (require\("[./\w]*\/(?:promise|hub|reconnect)\.js"\));$/gm;

/**
 * Requires those chunks where they are first used, so that the source can import them plainly. Nothing that a peer
 * can set off is among them: out of file descriptors, the load would throw.
 */
export const lazyChunks = {
  name: 'lazy-chunks',
  renderChunk(code) {
    let result = code.replace(LAZY, 'let $1;');
    for (const [, name, load] of code.matchAll(LAZY)) {
      result = result.replace(new RegExp(`\\b${name}\\.`, 'g'), `(${name} ??= ${load}).`);
    }
    return result;
  },
};

/** The modules that programs replace in order to mock a WebSocket's network, under the names that they replace. */
const MOCKABLE = ['http', 'https', 'net', 'tls'];

/**
 * An ES module bundle has no `require`, so `process.getBuiltinModule` lets users make one without a shim. It also goes
 * round mocks. That is right for a module such as fs, whose mock must not swallow frames, but not for those above.
 */
export const builtinsWithoutRequire = {
  name: 'builtins-without-require',
  renderChunk: (code) =>
    code.replace(/\brequire\("node:([\w/]+)"\)/g, (_, name) =>
      MOCKABLE.includes(name)
        ? `(() => { try { return require("${name}"); } catch { return process.getBuiltinModule("${name}"); } })()`
        : `(process.getBuiltinModule?.("node:${name}") ?? require("node:${name}"))`,
    ),
};

const CHUNK_REQUIRE = /^const (require_\w+) = require\("[.][./\w-]*"\);$/gm;
const EXPORT_GETTER =
  /^Object\.defineProperty\(exports, "([\w$]+)", \{\s*enumerable: true,\s*get: function ?\(\) \{\s*return ([\w$]+);\s*\}\s*\}\);$/gm;
/** Of Node's exports, only those that the hot path uses and that no program replaces to watch or mock. */
const FIXED_BUILTINS = { node_buffer: 'Buffer|isUtf8', node_net: 'Socket', node_stream: 'Duplex' };

/**
 * The bundler keeps imports live: each use calls a getter in a hash table, which V8 cannot inline through. No export
 * here ever changes, so each is read once into a constant.
 */
export const constantImports = {
  name: 'constant-imports',
  transform(code, id) {
    if (id.endsWith('.ts') && /^export (let|var) /m.test(code))
      this.error(`${id} exports a variable, whose changes other chunks would miss`);
  },
  renderChunk(code) {
    const chunks = [...code.matchAll(CHUNK_REQUIRE)].map(([, name]) => [name, '[\\w$]+']);
    let result = code.replace(EXPORT_GETTER, 'exports.$1 = $2;');
    for (const [module, names] of [...chunks, ...Object.entries(FIXED_BUILTINS)]) {
      const bindings = new Set();
      result = result.replace(new RegExp(`\\b${module}\\.(${names})(?![\\w$])`, 'g'), (_, name) => {
        bindings.add(`${name}: $${name}`);
        return `$${name}`;
      });
      if (bindings.size === 0) continue;
      const declaration = `const { ${[...bindings].join(', ')} } = ${module};`;
      result = result.replace(new RegExp(`^(?:const|let) ${module} = .*$`, 'm'), (line) => `${line}\n${declaration}`);
    }
    return result;
  },
};
