// How the bundle is cut up and loaded. Each file, and each byte that V8 must parse, adds to the time to import.

const inFolders = (pattern) => (id) => pattern.test(id.replaceAll('\\', '/'));

/** A module goes to the first chunk that names it or needs it. Proxy tunnels and HTTP/2 dials are dynamic imports. */
export const CHUNKS = [
  [
    'codec',
    /rolldown\/runtime|\/src\/support\/(payload|printable)\.ts$|\/src\/(frame|handshake)\/(?!index|decoder|format)[\w./-]+$/,
  ],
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
