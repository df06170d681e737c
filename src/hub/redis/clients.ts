// Puts the two families of client library behind one interface. Neither is imported: each is known by its members.
import { ignore } from '../../support/abort';

/** A client of the `redis` or the `ioredis` package, or of Valkey's forks of them. */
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
  /** Runs a command that takes no arguments. */
  call(command: string): Promise<unknown>;
  destroy(): void;
}

export interface LinkEvents {
  onMessage(channel: Buffer, message: Buffer): void;
  /** The connection has failed or ended. This may be called more than once. */
  onLost(error: unknown): void;
}

/** What both libraries spell in the same way. */
type CommonCommands = Omit<Link, 'subscribe' | 'call' | 'destroy'>;

interface Commands extends CommonCommands {
  on(event: 'error' | 'end', listener: (error?: Error) => void): unknown;
}

interface NodeRedis extends Commands {
  readonly options?: { socket?: object };
  duplicate(overrides: object): NodeRedis;
  subscribe(channel: string, listener: (message: Buffer, channel: Buffer) => void, asBuffers: true): Promise<unknown>;
  sendCommand(words: string[]): Promise<unknown>;
  /** Before version 5 there is only `disconnect`. */
  destroy?(): void;
  disconnect(): Promise<void>;
}

/** What `createSentinel()` of the `redis` package returns. */
interface NodeRedisSentinel {
  duplicate(overrides: object): NodeRedisSentinel;
  connect(): Promise<unknown>;
  /** Calls `use` with the plain client of the primary. No public method gives that client or its settings. */
  _execute<T>(isReadonly: false, use: (primary: NodeRedis) => Promise<T>): Promise<T>;
  on(event: 'error' | 'topology-change', listener: (event: { type?: string }) => void): unknown;
  destroy(): Promise<void>;
}

interface SentinelOptions {
  sentinelClientOptions?: { socket?: object; pingInterval?: number };
}

interface IoRedis extends Commands {
  readonly options: { sentinelCommandTimeout?: number };
  call(command: string): Promise<unknown>;
  duplicate(overrides: object): IoRedis;
  subscribe(channel: string): Promise<unknown>;
  addListener(event: 'messageBuffer', listener: (channel: Buffer, message: Buffer) => void): unknown;
  disconnect(): void;
}

/** Milliseconds after which the next Sentinel is asked. By default both libraries wait for ever on a silent one. */
const SENTINEL_TIMEOUT = 2000;

export function linkMaker(client: RedisClient): (events: LinkEvents) => Link {
  if (typeof client === 'object' && client !== null && 'getSentinelNode' in client) {
    if (typeof client.duplicate !== 'function' || !('_execute' in client)) {
      throw new TypeError(
        'redisBackplane() cannot use the createSentinel() client of this version of the redis package. ' +
          'Use version 6, or ioredis with its sentinels option',
      );
    }
    return (events) => sentinelLink(client as unknown as NodeRedisSentinel, events);
  }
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
    maintNotifications: 'disabled',
    // The line has one deadline for all commands.
    commandOptions: { timeout: undefined },
  });
  const onMessage = (message: Buffer, channel: Buffer): void => events.onMessage(channel, message);
  const destroy = async (): Promise<void> => (client.destroy ? client.destroy() : client.disconnect());
  return {
    ...commands(client, events),
    subscribe: (channel) => client.subscribe(channel, onMessage, true),
    call: (command) => client.sendCommand([command]),
    // The client throws if it has closed already.
    destroy: () => void destroy().catch(ignore),
  };
}

/**
 * This client queues and reconnects by itself, and no option stops that. So it only finds the primary and tells when
 * that changes, and the commands go through a plain connection.
 */
function sentinelLink(template: NodeRedisSentinel, events: LinkEvents): Link {
  const sentinel = withSentinelTimeout(template).duplicate({
    maxCommandRediscovers: 0,
    masterPoolSize: 1,
    replicaPoolSize: 0,
    reserveClient: false,
    clientSideCache: undefined,
  });
  // One Sentinel may fail while the others and the primary work.
  sentinel.on('error', ignore);
  let link: Link;
  let isDestroyed = false;
  return {
    async connect() {
      await sentinel.connect();
      if (isDestroyed) return;
      sentinel.on('topology-change', ({ type }) => {
        if (type === 'MASTER_CHANGE') events.onLost(new Error('Sentinel has named another primary'));
      });
      const { primary } = await sentinel._execute(false, async (primary) => ({ primary }));
      if (isDestroyed) return;
      link = nodeRedisLink(primary, events);
      await link.connect();
    },
    publish: (channel, message) => link.publish(channel, message),
    subscribe: (channel) => link.subscribe(channel),
    unsubscribe: (channel) => link.unsubscribe(channel),
    ping: () => link.ping(),
    call: (command) => link.call(command),
    destroy() {
      isDestroyed = true;
      link?.destroy();
      sentinel.destroy().catch(ignore);
    },
  };
}

/**
 * Overriding `sentinelClientOptions` would drop the Sentinels' credentials and TLS settings, which cannot be read from
 * the client. But `duplicate()` hands them to the client's constructor, so this puts another one in between.
 */
function withSentinelTimeout(template: NodeRedisSentinel): NodeRedisSentinel {
  const Sentinel = template.constructor as new (options: SentinelOptions) => NodeRedisSentinel;
  function construct(options: SentinelOptions): NodeRedisSentinel {
    const own = options.sentinelClientOptions;
    const socket = { socketTimeout: SENTINEL_TIMEOUT, ...own?.socket };
    // The pings keep the connection that waits for news of a failover from timing out.
    return new Sentinel({ ...options, sentinelClientOptions: { ...own, socket, pingInterval: SENTINEL_TIMEOUT / 2 } });
  }
  return Object.create(Object.create(template, { constructor: { value: construct } }));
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
    maintNotifications: 'disabled',
    sentinelRetryStrategy: null,
    sentinelCommandTimeout: template.options.sentinelCommandTimeout ?? SENTINEL_TIMEOUT,
    failoverDetector: true,
  });
  client.addListener('messageBuffer', events.onMessage);
  return {
    ...commands(client, events),
    subscribe: (channel) => client.subscribe(channel),
    call: (command) => client.call(command),
    destroy: () => client.disconnect(),
  };
}

function commands(client: Commands, events: LinkEvents): CommonCommands {
  client.on('error', events.onLost);
  client.on('end', () => events.onLost(new Error('The connection was closed')));
  return {
    connect: () => client.connect(),
    publish: (channel, message) => client.publish(channel, message),
    unsubscribe: (channel) => client.unsubscribe(channel),
    ping: () => client.ping(),
  };
}
