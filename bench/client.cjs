// The client under test: during a lap each connection keeps `depth` messages in flight, and checks every echo.
const { module: path, api, url, connections, depth, deflate, binary, ca } = JSON.parse(process.argv[2]);
const library = require(path);

let payloads;
let senders;
let isRunning = false;
let inFlight = 0;
let received = 0;

function report() {
  const { user, system } = process.cpuUsage();
  process.send({ cpuSeconds: (user + system) / 1e6, received });
}

/** Tells whether another message should take this one's place. */
function count(isSame) {
  if (!isSame) throw new Error('an echo differs');
  received++;
  if (!isRunning && --inFlight === 0) report();
  return isRunning;
}

async function wsApi() {
  const socket = new library.WebSocket(url, { perMessageDeflate: deflate, ca });
  let [sent, echoed] = [0, 0];
  const send = () => socket.send(payloads[sent++ % payloads.length]);
  socket.on('message', (data) => {
    const expected = payloads[echoed++ % payloads.length];
    if (count(binary ? expected.equals(data) : expected === data.toString())) send();
  });
  await new Promise((resolve) => socket.once('open', resolve));
  return send;
}

async function promiseApi() {
  const conn = await library.dial(url, { perMessageDeflate: deflate, tls: { ca } });
  let [sent, echoed] = [0, 0];
  const send = () => conn.send(payloads[sent++ % payloads.length]);
  const read = async () => {
    for await (const message of conn) {
      const expected = payloads[echoed++ % payloads.length];
      if (count(binary ? expected.equals(message) : expected === message)) await send();
    }
  };
  void read();
  return send;
}

function lap(seconds) {
  isRunning = true;
  inFlight = connections * depth;
  received = 0;
  for (const send of senders) for (let index = 0; index < depth; index++) send();
  setTimeout(() => {
    isRunning = false;
  }, seconds * 1000);
}

process.on('disconnect', () => process.exit());
process.on('message', async (message) => {
  if (message.payloads) {
    payloads = message.payloads.map((bytes) => (binary ? Buffer.from(bytes) : Buffer.from(bytes).toString()));
    senders = await Promise.all(Array.from({ length: connections }, api === 'ws' ? wsApi : promiseApi));
  }
  if (message.lap) lap(message.lap);
  else report();
});
