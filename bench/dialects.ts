// What a client says to each server, so that the load generator needs no client library and costs little.
import type { Traffic } from './workloads';

export interface Dialect {
  path: string;
  protocol?: string;
  /** Before the load begins: each step sends its text, if any, and waits for one message. */
  greeting: (string | undefined)[];
  /** Whether broadcasts are set off by a connection of their own, whose replies are not counted. */
  hasPublisher?: boolean;
  request(payload: Buffer, index: number): Buffer | string;
  reply(payload: Buffer, index: number): Buffer | string;
}

/** As a JSON string that needs no escapes, so that all replies are of one size. */
const quoted = (payload: Buffer): string => `"${String(payload).replaceAll('"', "'")}"`;

const PLAIN: Dialect = { path: '/', greeting: [], request: (payload) => payload, reply: (payload) => payload };

const SOCKET_IO = { path: '/socket.io/?EIO=4&transport=websocket', greeting: [undefined, '40'] };

const ACKNOWLEDGED: Dialect = {
  ...SOCKET_IO,
  request: (payload, index) => `42${10 + index}["echo",${quoted(payload)}]`,
  reply: (payload, index) => `43${10 + index}[${quoted(payload)}]`,
};

const ROOM: Dialect = {
  ...SOCKET_IO,
  request: (payload) => `42["say",${quoted(payload)}]`,
  reply: (payload) => `42["said",${quoted(payload)}]`,
};

const operation = (id: string, query: string): string => JSON.stringify({ id, type: 'subscribe', payload: { query } });

const SUBSCRIPTION: Dialect = {
  path: '/',
  protocol: 'graphql-transport-ws',
  greeting: ['{"type":"connection_init"}', operation('all', 'subscription { said }')],
  hasPublisher: true,
  request: (payload, index) => operation(String(index), `mutation { say(text: ${quoted(payload)}) }`),
  reply: (payload) => `{"id":"all","type":"next","payload":{"data":{"said":${quoted(payload)}}}}`,
};

export function dialectOf({ application, job }: Traffic): Dialect {
  if (application === 'graphql-ws') return SUBSCRIPTION;
  if (application === 'socket.io') return job === 'echo' ? ACKNOWLEDGED : ROOM;
  return PLAIN;
}
