// The server under test. It is plain JavaScript, so that no loader shares its CPU time or memory.
const { createServer } = require('node:https');
const { reportUsage } = require('./report-usage.cjs');

const { module: path, api, job, deflate, tls } = JSON.parse(process.argv[2]);
const library = require(path);
const credentials = () => ({
  key: require('node:fs').readFileSync(tls.key),
  cert: require('node:fs').readFileSync(tls.cert),
});

const handle = async (text) => text;
const sent = () => {};

/** What a server does with a flooding client's message: two microseconds of work, and no reply. */
function work() {
  for (const end = performance.now() + 0.002; performance.now() < end; );
}

function wsApi(ready) {
  const server = tls && createServer(credentials()).listen(0, '127.0.0.1');
  const wss = new library.WebSocketServer({
    ...(server ? { server } : { host: '127.0.0.1', port: 0 }),
    perMessageDeflate: deflate,
  });
  const hub = job === 'topics' && library.Hub ? new library.Hub() : undefined;
  wss.on('listening', () => ready(wss.address().port));
  wss.on('connection', (socket, { url }) => {
    hub?.subscribe(socket, 'all');
    socket.on('error', () => {});
    if (url === '/flood') return void socket.on('message', work);
    if (job === 'app') return void socket.on('message', async (data) => socket.send(await handle(String(data)), sent));
    if (api === 'bare') return void echoWithAwaits(socket);
    socket.on('message', (data, binary) => {
      if (job === 'echo') socket.send(data, { binary });
      else if (hub) hub.publish('all', data, { binary });
      else for (const client of wss.clients) client.send(data, { binary });
    });
  });
}

/** The promise API's program over the least that could run it: no limits, no backpressure and no errors. */
async function echoWithAwaits(socket) {
  const ring = Array(256).fill(undefined);
  const sent = Promise.resolve();
  let [head, tail] = [0, 0];
  let wake;
  socket.on('message', (data, binary) => {
    const value = binary ? data : data.toString();
    if (wake) wake({ value, done: false });
    else ring[tail++ & 255] = value;
    wake = undefined;
  });
  const next = () => {
    if (head === tail) return new Promise((resolve) => (wake = resolve));
    const value = ring[head & 255];
    ring[head++ & 255] = undefined;
    return Promise.resolve({ value, done: false });
  };
  for await (const message of { [Symbol.asyncIterator]: () => ({ next }) }) {
    socket.send(message);
    await sent;
  }
}

async function promiseApi(ready) {
  const hub = job === 'topics' ? new library.Hub() : undefined;
  const options = { host: '127.0.0.1', port: 0, perMessageDeflate: deflate, tls: tls && credentials() };
  const server = await library.serve(options, async (conn) => {
    hub?.subscribe(conn, 'all');
    const isFlood = conn.url === '/flood';
    for await (const message of conn) {
      if (isFlood) work();
      else if (job === 'echo') await conn.send(message);
      else if (job === 'app') await conn.send(await handle(message));
      else if (hub) hub.publish('all', message);
      else for (const other of server.connections) other.send(message);
    }
  });
  ready(server.address().port);
}

function uWebSockets(ready) {
  const app = tls ? library.SSLApp({ key_file_name: tls.key, cert_file_name: tls.cert }) : library.App();
  const echo = (socket, data, binary) => socket.send(data, binary, deflate);
  const answer = async (socket, data) => {
    const reply = await handle(Buffer.from(data).toString());
    socket.cork(() => socket.send(reply));
  };
  app.ws('/*', {
    maxPayloadLength: 2 ** 27,
    maxBackpressure: 2 ** 30,
    idleTimeout: 0,
    compression: deflate ? library.DEDICATED_COMPRESSOR | library.DEDICATED_DECOMPRESSOR : 0,
    open: (socket) => (job === 'fanout' || job === 'topics') && socket.subscribe('all'),
    message: { echo, app: answer }[job] ?? ((_, data, binary) => app.publish('all', data, binary, deflate)),
  });
  app.listen('127.0.0.1', 0, (token) => ready(library.us_socket_local_port(token)));
}

({ ws: wsApi, bare: wsApi, promise: promiseApi, uws: uWebSockets })[api](reportUsage);
