import { createServer } from 'node:http';
import { Socket } from 'node:net';
import { streamPair } from '../fuzz/stream-pair';
import { probe } from '../probe/probe';
import { serve } from '../server/serve';

/**
 * Code that runs for the first time is loaded and compiled first, and a fresh process would put those milliseconds
 * down to the server. So this plays a whole connection in memory before the clock starts.
 */
export async function warmUp(): Promise<void> {
  require('node:dns');
  new Socket().destroy();
  const ends = streamPair();
  const server = createServer();
  await serve({ server }, async (connection) => {
    for await (const message of connection) await connection.send(message);
  });
  server.emit('connection', ends.server);
  const rehearsal = await probe('ws://localhost', { socket: ends.client });
  await rehearsal.roundTrip();
  await rehearsal.roundTrip({ text: 'warm' });
  await rehearsal.close();
}
