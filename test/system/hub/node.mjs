// One server process of the Redis system test. Clients subscribe by path, and what they send is published.
import { Hub, serve } from '../../dist/index.mjs';
import { redisBackplane } from '../../dist/redis.mjs';

const [library, url] = process.argv.slice(2);
// Connected, and with no 'error' listener, as a first program would have it.
const client =
  library === 'redis'
    ? await (await import('redis')).createClient({ url }).connect()
    : new (await import('ioredis')).Redis(url);
const errors = new Set();
const backplane = redisBackplane(client, { onError: ({ code }) => errors.add(code) });
const hub = new Hub({ backplane });

const server = await serve({ host: '127.0.0.1', port: 0 }, async (conn) => {
  hub.subscribe(conn, conn.url);
  for await (const message of conn) hub.publish(conn.url, message);
});

process.on('message', () => backplane.ready().then(() => process.send([...errors])));
process.on('disconnect', () => process.exit());
process.send(server.address().port);
