// A server and a client exchange a few messages, and exit.
import { dial, serve } from 'framewire';

const server = await serve({ host: '127.0.0.1', port: 0 }, async (conn) => {
  for await (const message of conn) await conn.send(message);
});

const conn = await dial(`ws://127.0.0.1:${server.address().port}`);

// A string goes as text, and bytes go as binary.
for (const message of ['Hello, framewire', Buffer.from([1, 2, 3])]) {
  await conn.send(message);
  console.log('sent    ', message);
  console.log('received', await conn.receive());
}

console.log(`ping     ${(await conn.ping()).toFixed(2)} ms`);
console.log('closed  ', await conn.close(1000, 'done'));
await server.close();
