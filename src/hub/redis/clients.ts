// The two client libraries, known by their shape alone, behind one interface.

/** A client of the `redis` or the `ioredis` package. */
export interface RedisClient {
  duplicate(...overrides: never[]): unknown;
  on(event: 'error', listener: (error: Error) => void): unknown;
  off(event: 'error', listener: (error: Error) => void): unknown;
  listenerCount(event: 'error'): number;
}

/** One connection to Redis. It neither reconnects, nor queues for later, nor sends anything twice. */
export interface Link {
  connect(): Promise<unknown>;
  publish(channel: string, message: Buffer): Promise<unknown>;
  subscribe(channel: string): Promise<unknown>;
  unsubscribe(channel: string): Promise<unknown>;
  ping(): Promise<unknown>;
  destroy(): void;
}

export interface LinkEvents {
  onMessage(channel: Buffer, message: Buffer): void;
  /** May come more than once. */
  onLost(error: unknown): void;
}

interface Commands extends Omit<Link, 'subscribe' | 'destroy'> {
  on(event: 'error' | 'end', listener: (error?: Error) => void): unknown;
}

interface NodeRedis extends Commands {
  readonly options?: { socket?: object };
  duplicate(overrides: object): NodeRedis;
  subscribe(channel: string, listener: (message: Buffer, channel: Buffer) => void, asBuffers: true): Promise<unknown>;
  /** Before version 5 there is only `disconnect`. */
  destroy?(): void;
  disconnect(): Promise<void>;
}

interface IoRedis extends Commands {
  duplicate(overrides: object): IoRedis;
  subscribe(channel: string): Promise<unknown>;
  addListener(event: 'messageBuffer', listener: (channel: Buffer, message: Buffer) => void): unknown;
  disconnect(): void;
}

export function linkMaker(client: RedisClient): (events: LinkEvents) => Link {
  if (typeof client?.duplicate !== 'function' || typeof client.on !== 'function') {
    throw new TypeError('redisBackplane() needs a client of the redis or the ioredis package');
  }
  // A cluster client spreads its publishes over the nodes, and so loses their order.
  if (('isCluster' in client && client.isCluster) || 'masters' in client) {
    throw new TypeError('redisBackplane() needs a client of one Redis server. In a cluster, any one node will do');
  }
  if ('status' in client) return (events) => ioRedisLink(client as unknown as IoRedis, events);
  return (events) => nodeRedisLink(client as unknown as NodeRedis, events);
}

function nodeRedisLink(template: NodeRedis, events: LinkEvents): Link {
  const client = template.duplicate({
    socket: { ...template.options?.socket, reconnectStrategy: false, socketTimeout: undefined },
    disableOfflineQueue: true,
    clientSideCache: undefined,
    commandsQueueMaxLength: undefined,
    // The line has one deadline for all commands.
    commandOptions: { timeout: undefined },
  });
  const onMessage = (message: Buffer, channel: Buffer): void => events.onMessage(channel, message);
  const destroy = async (): Promise<void> => (client.destroy ? client.destroy() : client.disconnect());
  return {
    ...commands(client, events),
    subscribe: (channel) => client.subscribe(channel, onMessage, true),
    // It refuses if it has closed already.
    destroy: () => void destroy().catch(() => {}),
  };
}

function ioRedisLink(template: IoRedis, events: LinkEvents): Link {
  const client = template.duplicate({
    lazyConnect: true,
    retryStrategy: null,
    reconnectOnError: null,
    enableOfflineQueue: false,
    enableAutoPipelining: false,
    autoResendUnfulfilledCommands: false,
    commandTimeout: undefined,
    socketTimeout: undefined,
    disconnectTimeout: 0,
    keyPrefix: '',
  });
  client.addListener('messageBuffer', events.onMessage);
  return {
    ...commands(client, events),
    subscribe: (channel) => client.subscribe(channel),
    destroy: () => client.disconnect(),
  };
}

function commands(client: Commands, events: LinkEvents): Omit<Link, 'subscribe' | 'destroy'> {
  client.on('error', events.onLost);
  client.on('end', () => events.onLost(new Error('The connection was closed')));
  return {
    connect: () => client.connect(),
    publish: (channel, message) => client.publish(channel, message),
    unsubscribe: (channel) => client.unsubscribe(channel),
    ping: () => client.ping(),
  };
}
