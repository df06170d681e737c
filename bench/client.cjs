// The client under test: each connection keeps `depth` messages in flight, and checks every echo.
const { module: path, face, url, connections, depth, deflate, binary, ca } = JSON.parse(process.argv[2]);
const library = require(path);

let payloads;
let received = 0;

function check(isSame) {
  if (!isSame) throw new Error('an echo differs');
  received++;
}

async function wsFace() {
  const socket = new library.WebSocket(url, { perMessageDeflate: deflate, ca });
  await new Promise((resolve) => socket.once('open', resolve));
  return () => {
    let next = 0;
    for (let index = 0; index < depth; index++) socket.send(payloads[index % payloads.length]);
    socket.on('message', (data) => {
      const expected = payloads[next % payloads.length];
      check(binary ? expected.equals(data) : expected === data.toString());
      socket.send(payloads[(next++ + depth) % payloads.length]);
    });
  };
}

async function promiseFace() {
  const conn = await library.dial(url, { perMessageDeflate: deflate, tls: { ca } });
  return async () => {
    let next = 0;
    for (let index = 0; index < depth; index++) conn.send(payloads[index % payloads.length]);
    for await (const message of conn) {
      const expected = payloads[next % payloads.length];
      check(binary ? expected.equals(message) : expected === message);
      await conn.send(payloads[(next++ + depth) % payloads.length]);
    }
  };
}

process.on('disconnect', () => process.exit());
process.on('message', async (message) => {
  if (message.payloads) {
    payloads = message.payloads.map((bytes) => (binary ? Buffer.from(bytes) : Buffer.from(bytes).toString()));
    const starts = await Promise.all(Array.from({ length: connections }, face === 'ws' ? wsFace : promiseFace));
    for (const start of starts) start();
  }
  const { user, system } = process.cpuUsage();
  process.send({ cpuSeconds: (user + system) / 1e6, received });
});
