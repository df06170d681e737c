import { setImmediate, setTimeout } from 'node:timers/promises';
import { onTestFinished, vi } from 'vitest';
import { dial, serve } from '../../src';
import { kEndpoint } from '../../src/conn/endpoint';
import { makeCertificate } from '../support/certificate';
import { rawServer } from '../support/peer';
import { startRelay } from '../support/relay';

export const KiB = 1024;
export const MiB = 1024 * KiB;

export const LINKS = [
  { name: 'TCP' },
  { name: 'TLS', secure: true },
  { name: 'TCP with compression', perMessageDeflate: true },
  { name: 'TLS with compression', secure: true, perMessageDeflate: true },
];

export const certificate = makeCertificate();

/** Two connections with a relay between them. */
export async function linked({ secure, perMessageDeflate } = {}, options = {}) {
  let accept;
  const accepted = new Promise((resolve) => (accept = resolve));
  const service = await serve(
    { host: '127.0.0.1', port: 0, tls: secure ? certificate : undefined, perMessageDeflate, ...options.server },
    (connection) => {
      accept(connection);
      return connection.closed;
    },
  );
  onTestFinished(() => service.close({ timeout: 0 }));
  const relay = await startRelay(service.address().port);
  const client = await dial(`${secure ? 'wss' : 'ws'}://127.0.0.1:${relay.port}`, {
    tls: { ca: certificate.cert },
    perMessageDeflate,
    ...options.client,
  });
  onTestFinished(() => client.terminate());
  return { client, server: await accepted, relay };
}

/** A connection, and the raw server that it dialed. */
export async function withPeer(options) {
  const { url, accepted } = await rawServer();
  const conn = await dial(url, options);
  onTestFinished(() => conn.terminate());
  return { conn, peer: await accepted };
}

/** Resolves once the connection has read all that the raw peer sent. */
export async function caughtUp(peer) {
  peer.send({ opcode: 9, payload: 'there?' });
  while (String((await peer.next()).payload) !== 'there?');
}

export async function collect(iterable) {
  const items = [];
  for await (const item of iterable) items.push(item);
  return items;
}

export const failure = (promise) =>
  promise.then(
    () => Promise.reject(new Error('It did not reject')),
    (error) => error,
  );

export const isPending = (promise) => Promise.race([promise.then(no, no), setImmediate(true)]);
const no = () => false;

export const until = (condition) => vi.waitUntil(condition, { timeout: 20_000, interval: 5 });

export const isPaused = (conn) => conn[kEndpoint].stream.isPaused();

/** Lets that much time pass in small steps, so that a stalled process does not skip it as the watchdog would not. */
export async function idle(milliseconds) {
  for (let left = milliseconds; left > 0; left -= 20) await setTimeout(20);
}
