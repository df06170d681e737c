import type { Link } from './clients';

/**
 * Whether the server is a replica. It accepts PUBLISH, but passes the message to no other server, except in a cluster.
 * HELLO needs no permission, and INFO is for servers before Redis 6.2. One that refuses both counts as a primary.
 */
export async function isReplica(link: Link): Promise<boolean> {
  try {
    const { role, mode } = fieldsOf(await link.call('HELLO'));
    return role === 'replica' && mode !== 'cluster';
  } catch {
    const info = String(await link.call('INFO').catch(() => ''));
    return /^role:slave/m.test(info) && !/^cluster_enabled:1/m.test(info);
  }
}

export class ReplicaError extends Error {
  constructor() {
    super('The server is a replica, and the backplane needs the primary');
  }
}

/** A map arrives as an object under RESP3, and as an array of names and values under RESP2. */
function fieldsOf(reply: unknown): Record<string, unknown> {
  if (!Array.isArray(reply)) return reply as Record<string, unknown>;
  return Object.fromEntries(reply.flatMap((name, index) => (index % 2 === 0 ? [[name, reply[index + 1]]] : [])));
}
