// WebSockets on an existing node:http server, for those who have a token.
import { randomUUID } from 'node:crypto';
import { once } from 'node:events';
import http from 'node:http';
import { DialError, dial, serve } from 'framewire';

// Stands for your session store.
const token = randomUUID();
const users = new Map([[token, { name: 'demo' }]]);

const site = http.createServer((_request, response) => response.end('The site works as before'));

async function authorize(request) {
  const user = users.get(request.headers.authorization?.match(/^Bearer (.+)/i)?.[1]);
  if (!user) return { status: 401, headers: { 'WWW-Authenticate': 'Bearer' }, body: 'Unknown token' };
  return { context: user };
}

const live = await serve({ server: site, path: '/live', authorize }, async (conn) => {
  await conn.send(`Welcome, ${conn.context.name}`);
});

await once(site.listen(0, '127.0.0.1'), 'listening');
const host = `127.0.0.1:${site.address().port}`;
console.log('page:', await (await fetch(`http://${host}/`)).text());

for (const bearer of [token, 'a-guess']) {
  try {
    const conn = await dial(`ws://${host}/live`, { headers: { Authorization: `Bearer ${bearer}` } });
    console.log('accepted:', await conn.receive());
    await conn.close();
  } catch (error) {
    if (!(error instanceof DialError)) throw error;
    console.log('refused:', error.status, error.body);
  }
}

await live.close();
site.close();
