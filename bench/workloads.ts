export interface Traffic {
  /** `app` echoes as a framework does: the message becomes a string, a promise is awaited, and the send has a callback. */
  job: 'echo' | 'app' | 'fanout' | 'topics';
  connections: number;
  /** Messages in flight on a connection, or published at once. */
  depth: number;
  size: number;
  binary?: boolean;
  deflate?: boolean;
  tls?: boolean;
  /** The package that runs on top of the WebSocket server. */
  application?: 'socket.io' | 'graphql-ws';
}

export interface Workload extends Traffic {
  name: string;
}

const ROUND_TRIP: Workload = { name: '64 B, 1 in flight', job: 'echo', connections: 100, depth: 1, size: 64 };
const PIPELINED: Workload = { name: '64 B, 64 in flight', job: 'echo', connections: 20, depth: 64, size: 64 };
const MEDIUM: Workload = { name: '16 KiB', job: 'echo', connections: 100, depth: 1, size: 16_384, binary: true };
const LARGE: Workload = { name: '1 MiB', job: 'echo', connections: 4, depth: 1, size: 1_048_576, binary: true };
const DEFLATE: Workload = {
  name: '2 KiB, compressed',
  job: 'echo',
  connections: 50,
  depth: 1,
  size: 2048,
  deflate: true,
};
const variant = (workload: Workload, name: string, changes: Partial<Traffic>): Workload => ({
  ...workload,
  ...changes,
  name: `${workload.name}, ${name}`,
});

export const ECHOES: Workload[] = [ROUND_TRIP, PIPELINED, MEDIUM, LARGE, DEFLATE];

export const SERVER: Workload[] = [
  ...ECHOES,
  { name: '512 B, 4 in flight, async handler', job: 'app', connections: 100, depth: 4, size: 512 },
  { name: '128 B broadcast, 1 at a time', job: 'fanout', connections: 500, depth: 1, size: 128 },
  { name: '128 B broadcast, 16 at once', job: 'fanout', connections: 500, depth: 16, size: 128 },
];

export const APPLICATIONS: Workload[] = [
  {
    name: 'Socket.IO, acknowledged events',
    application: 'socket.io',
    job: 'echo',
    connections: 100,
    depth: 1,
    size: 128,
  },
  { name: 'Socket.IO, room broadcast', application: 'socket.io', job: 'fanout', connections: 500, depth: 1, size: 128 },
  {
    name: 'graphql-ws, subscriptions',
    application: 'graphql-ws',
    job: 'fanout',
    connections: 500,
    depth: 1,
    size: 128,
  },
];

export const OVER_TLS: Workload[] = [ROUND_TRIP, PIPELINED, MEDIUM, LARGE].map((workload) =>
  variant(workload, 'TLS', { tls: true }),
);

const MEDIUM_CROWD = variant(MEDIUM, '1,000 connections', { connections: 1000 });

export const CROWDS: Workload[] = [
  variant(ROUND_TRIP, '10,000 connections', { connections: 10_000 }),
  MEDIUM_CROWD,
  { name: '4 KiB broadcast, 4 at once', job: 'fanout', connections: 500, depth: 4, size: 4096, binary: true },
  { name: '128 B topic, 1 at a time', job: 'topics', connections: 10_000, depth: 1, size: 128 },
  { name: '128 B topic, 16 at once', job: 'topics', connections: 10_000, depth: 16, size: 128 },
];

/** Where the promise API is furthest behind the `ws` API. */
export const AWAIT_BOUND: Workload[] = [PIPELINED, MEDIUM_CROWD];

export const RESTING: Workload[] = [
  { ...ROUND_TRIP, name: 'resting', connections: 10_000 },
  { ...DEFLATE, name: 'resting, compression', connections: 2000 },
];

export const HANDSHAKES: { name: string; end: 'close' | 'drop' }[] = [
  { name: 'handshakes, then a close', end: 'close' },
  { name: 'handshakes, then a reset', end: 'drop' },
];

export const ONE_CONNECTION: Traffic = { ...ROUND_TRIP, connections: 1 };

/** The same on every run: noise for binary, and rows of JSON for text. They differ, or a compressor would just repeat one. */
export function makePayloads({ size, binary }: Pick<Traffic, 'size' | 'binary'>): Buffer[] {
  let state = 1;
  const random = (below: number): number => {
    state = (Math.imul(state, 1_103_515_245) + 12_345) >>> 0;
    return Math.floor((state / 2 ** 32) * below);
  };
  const row = (): string =>
    JSON.stringify({
      user: `user-${random(5000)}`,
      event: ['view', 'click', 'purchase'][random(3)],
      at: 1_700_000_000 + random(1e6),
      value: random(1e5) / 100,
    });
  return Array.from({ length: size > 65_536 ? 2 : 64 }, () => {
    if (binary) return Buffer.from(Uint8Array.from({ length: size }, () => random(256)));
    let text = '';
    while (text.length < size) text += `${row()},`;
    return Buffer.from(text.slice(0, size));
  });
}
