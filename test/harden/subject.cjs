// An echo server on the built package, which tells its parent how much memory it holds. See capped.ts.
const { createServer } = require('node:http');
const { setImmediate: nextTurn } = require('node:timers/promises');
const { serve, WebSocketServer } = require('../../dist');

const { api, options, isIdle } = JSON.parse(process.argv[2]);
const server = createServer();
const sockets = new Set();
server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));

// There is no 'error' listener on either API: a peer's fault must not need one.
if (api === 'ws') {
  new WebSocketServer({ server, ...options }).on('connection', (socket, { url }) => {
    if (url === '/unwanted') socket.close(1008);
    else if (isIdle && url !== '/neighbour') socket.pause();
    socket.on('message', (data, binary) => socket.send(data, { binary }));
  });
} else {
  serve({ server, ...options }, async (connection) => {
    if (connection.url === '/unwanted') await connection.close(1008);
    else if (isIdle && connection.url !== '/neighbour') await connection.closed;
    else for await (const message of connection) await connection.send(message);
  });
}

const ANSWERS = {
  async held() {
    // Array buffers are freed after the collection that finds them.
    for (let round = 0; round < 2; round++) await nextTurn(globalThis.gc());
    const { heapUsed, arrayBuffers } = process.memoryUsage();
    return heapUsed + arrayBuffers;
  },
  peak: () => process.resourceUsage().maxRSS * 1024,
  bytesRead: () => [...sockets].reduce((sum, socket) => sum + socket.bytesRead, 0),
  isPaused: () => [...sockets].some((socket) => socket.isPaused()),
  isPolluted: () => Object.keys(Object.prototype).length + Object.keys(Object).length > 0,
};
process.on('message', async (question) => process.send(await ANSWERS[question]()));
process.on('disconnect', () => process.exit());
server.listen({ port: 0, host: '127.0.0.1' }, () => process.send(server.address().port));
