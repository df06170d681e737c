import { createServer } from 'node:http';
import { Socket } from 'node:net';
import { streamPair } from '../fuzz/stream-pair';
import { probe } from '../probe/probe';
import { serve } from '../server/serve';

/**
 * Plays a whole connection in memory before the clock starts. Code that runs for the first time has to be loaded and
 * compiled, and those milliseconds would otherwise be reported as the server's.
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
