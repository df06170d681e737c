// A chat room for browsers. Usage: node examples/chat.mjs [port]
import { once } from 'node:events';
import { readFile } from 'node:fs/promises';
import http from 'node:http';
import { Hub, serve } from 'framewire';

const read = (url) => readFile(new URL(url, import.meta.url));
const files = new Map([
  ['/', { type: 'text/html', body: await read('chat.html') }],
  // The browser entry is one file that imports nothing, so the page needs no bundler.
  ['/framewire.mjs', { type: 'text/javascript', body: await read(import.meta.resolve('framewire/browser')) }],
]);
const site = http.createServer((request, response) => {
  const file = files.get(request.url);
  if (file) response.writeHead(200, { 'Content-Type': `${file.type}; charset=utf-8` }).end(file.body);
  else response.writeHead(404).end();
});

const hub = new Hub();
const announce = (entry) => hub.publish('room', JSON.stringify(entry));
let guests = 0;

// Pages of other sites are refused, as `origins` names none.
const chat = await serve({ server: site, path: '/chat', maxPayload: 4096 }, async (conn) => {
  const name = `Guest ${++guests}`;
  hub.subscribe(conn, 'room');
  announce({ name, event: 'joined' });
  try {
    for await (const text of conn) announce({ name, text: String(text) });
  } finally {
    announce({ name, event: 'left' });
  }
});

await once(site.listen(Number(process.argv[2] ?? 8080), '127.0.0.1'), 'listening');
console.log(`Open http://127.0.0.1:${site.address().port}/ in two tabs. Ctrl-C stops the server.`);

process.once('SIGINT', async () => {
  await chat.drain({ timeout: 1000 });
  site.close().closeAllConnections();
});
