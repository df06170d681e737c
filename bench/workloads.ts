export interface Traffic {
  job: 'echo' | 'fanout' | 'topics';
  connections: number;
  /** Messages in flight on a connection, or published at once. */
  depth: number;
  size: number;
  binary?: boolean;
  deflate?: boolean;
  tls?: boolean;
}

export interface Workload extends Traffic {
  name: string;
}

const ROUND_TRIP: Workload = { name: 'round-trip', job: 'echo', connections: 100, depth: 1, size: 64 };

export const ECHOES: Workload[] = [
  ROUND_TRIP,
  { name: 'pipelined', job: 'echo', connections: 20, depth: 64, size: 64 },
  { name: 'pipelined binary', job: 'echo', connections: 20, depth: 64, size: 64, binary: true },
  { name: 'medium', job: 'echo', connections: 100, depth: 1, size: 16_384, binary: true },
  { name: 'large', job: 'echo', connections: 4, depth: 1, size: 1_048_576, binary: true },
  { name: 'deflate', job: 'echo', connections: 50, depth: 1, size: 2048, deflate: true },
];

export const OVER_TLS: Workload[] = ECHOES.filter(({ name }) => !/deflate|binary/.test(name)).map((workload) => ({
  ...workload,
  name: `${workload.name}, TLS`,
  tls: true,
}));

export const CROWDS: Workload[] = [
  { ...ROUND_TRIP, name: 'round-trip, 1,000 connections', connections: 1000 },
  { ...ROUND_TRIP, name: 'round-trip, 10,000 connections', connections: 10_000 },
  { name: 'medium, 1,000 connections', job: 'echo', connections: 1000, depth: 1, size: 16_384, binary: true },
  { name: 'fanout', job: 'fanout', connections: 500, depth: 16, size: 128 },
  { name: 'fanout, 4 KiB', job: 'fanout', connections: 500, depth: 4, size: 4096, binary: true },
  { name: 'topics, 16 at once', job: 'topics', connections: 10_000, depth: 16, size: 128 },
  { name: 'topics, 1 at once', job: 'topics', connections: 10_000, depth: 1, size: 128 },
];

/** Where the promise API is furthest behind the ws face. */
export const AWAIT_BOUND: Workload[] = [...ECHOES, ...OVER_TLS, ...CROWDS].filter(({ name }) =>
  /^pipelined|^medium, 1/.test(name),
);

export const RESTING: Workload[] = [
  { ...ROUND_TRIP, name: 'resting', connections: 10_000 },
  { ...ROUND_TRIP, name: 'resting, compression', connections: 2000, size: 2048, deflate: true },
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
