import { once } from 'node:events';
import { createServer } from 'node:net';
import { expect, onTestFinished, test } from 'vitest';
import { reservePort } from './ports';

test('reservations that start from the same number get different ports, each free to listen on', async () => {
  const ports = await Promise.all([0, 0, 0].map((firstTry) => reservePort(onTestFinished, firstTry)));
  expect(new Set(ports).size).toBe(3);
  for (const port of ports) {
    const server = createServer().listen(port, '127.0.0.1');
    await once(server, 'listening');
    await once(server.close(), 'close');
  }
});
