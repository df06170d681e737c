// An upload speed test. Usage: node examples/upload.mjs [seconds]
import { randomBytes } from 'node:crypto';
import { dial, serve } from 'framewire';

const seconds = Number(process.argv[2] ?? 2);
if (!(seconds > 0)) throw new RangeError(`The duration must be a number of seconds, not ${process.argv[2]}`);

// The server does the counting, as what a client has sent may still be on its way.
const server = await serve({ host: '127.0.0.1', port: 0 }, async (conn) => {
  let received = 0;
  for await (const message of conn) {
    if (message === 'done') await conn.sendJson({ received });
    else received += message.length;
  }
});

const conn = await dial(`ws://127.0.0.1:${server.address().port}`);
const chunk = randomBytes(64 * 1024);
const start = performance.now();
const elapsed = () => (performance.now() - start) / 1000;

// Each send waits for room in the queue, so the loop runs at the speed of the link in constant memory.
let sent = 0;
while (elapsed() < seconds) {
  await conn.send(chunk);
  sent += chunk.length;
}
await conn.send('done');
const { received } = await conn.receiveJson();

console.log(`sent ${sent} bytes, of which ${received} arrived`);
console.log(`${Math.round((received * 8) / 1e6 / elapsed())} Mbit/s`);
await conn.close();
await server.close();
