// Ports for tests that must know the number before anything listens on it. All others listen on port 0.
import { createSocket } from 'node:dgram';
import { once } from 'node:events';
import { createServer } from 'node:net';
import { onTestFinished } from 'vitest';

// Linux, macOS and Windows pick from 32768 or higher for port 0 and for outgoing connections. A port that they picked
// and we closed could go to another test at any moment, but these are given only to those who ask for them by number.
const FIRST = 20_000;
const COUNT = 10_000;
const MOST_TRIES = 500;
const HOST = '127.0.0.1';

const isBound = (socket) =>
  once(socket, 'listening').then(
    () => true,
    (error) => (['EADDRINUSE', 'EACCES'].includes(error.code) ? false : Promise.reject(error)),
  );

async function canListenOn(port) {
  const probe = createServer().listen(port, HOST);
  if (!(await isBound(probe))) return false;
  await once(probe.close(), 'close');
  return true;
}

/** A port on which nothing listens, and no other test gets until this one ends. A concurrent test passes `atEnd`. */
export async function reservePort(atEnd = onTestFinished, firstTry = Math.floor(Math.random() * COUNT)) {
  for (let tries = 0; tries < MOST_TRIES; tries++) {
    const port = FIRST + ((firstTry + tries) % COUNT);
    // The UDP port of the same number is the lock between test processes. It leaves the TCP port free.
    const lock = createSocket('udp4').bind(port, HOST);
    if ((await isBound(lock)) && (await canListenOn(port))) {
      atEnd(() => once(lock.close(), 'close'));
      return port;
    }
    lock.close();
  }
  throw new Error(`${MOST_TRIES} ports in a row from ${FIRST + firstTry} are taken`);
}
