// One measurement of one entrant, in fresh processes.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Entrant, FRAMEWIRE } from './entrants';
import { Line, openLines, Script } from './load';
import { percentile } from './statistics';
import { certificateFiles, Subject } from './subject';
import { inTurn, LAP, laps, repeatForLap } from './track';
import { makePayloads, ONE_CONNECTION, type Traffic } from './workloads';

export async function withServer<T>(
  entrant: Entrant,
  traffic: Traffic,
  use: (server: Subject, port: number) => Promise<T>,
): Promise<T> {
  const settings = { ...traffic, deflate: Boolean(traffic.deflate), tls: traffic.tls && certificateFiles() };
  const server = new Subject(traffic.application ? 'application' : 'server', entrant, settings);
  try {
    return await Promise.race([server.died, use(server, (await inTurn(() => server.ask())).port)]);
  } finally {
    await server.stop();
  }
}

function withLines<T>(
  entrant: Entrant,
  traffic: Traffic,
  use: (server: Subject, lines: Line[], rssBefore: number, port: number) => Promise<T>,
): Promise<T> {
  return withServer(entrant, traffic, async (server, port) => {
    const { rss } = await server.ask();
    const lines = await inTurn(() => openLines(port, new Script(traffic)));
    const result = await use(server, lines, rss, port).finally(() => {
      for (const line of lines) line.drop();
    });
    await inTurn(async () => {
      for (const line of lines) line.verify();
    });
    return result;
  });
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
export const exchange = (line: Line): Promise<unknown> =>
  new Promise((resolve) => {
    line.onReplies = resolve;
    line.send(1);
  });

/** Runs laps, first to warm up, and gives what they count per second of the subject's CPU, which counts between them too. */
async function perCpuSecond(subject: Subject, seconds: number, lap: () => Promise<number>): Promise<number> {
  await laps(seconds, lap);
  const before = await inTurn(() => subject.ask());
  const count = await laps(seconds, lap);
  const after = await inTurn(() => subject.ask());
  return count / (after.cpuSeconds - before.cpuSeconds);
}

/** Messages delivered per second of the server's CPU, and their mean size on the wire. */
export function serverRate(
  entrant: Entrant,
  traffic: Traffic,
  seconds: number,
): Promise<{ rate: number; wireBytes: number }> {
  return withLines(entrant, traffic, async (server, lines, _, port) => {
    const isEcho = traffic.job === 'echo' || traffic.job === 'app';
    const rate = await (isEcho
      ? echoRate(server, lines, traffic.depth, seconds)
      : broadcastRate(server, lines, await publisherOf(lines, port, traffic), traffic.depth, seconds));
    return { rate, wireBytes: sum(lines.map((line) => line.wireBytes)) / sum(lines.map((line) => line.received)) };
  });
}

/** Each lap ends with nothing in flight, so that the count and the CPU time cover the same work. */
function echoRate(server: Subject, lines: Line[], depth: number, seconds: number): Promise<number> {
  return perCpuSecond(server, seconds, async () => {
    let isRunning = true;
    const lap = (line: Line): Promise<number> =>
      new Promise((resolve) => {
        let inFlight = depth;
        let replies = 0;
        line.onReplies = (count) => {
          replies += count;
          if (isRunning) line.send(count);
          else inFlight -= count;
          if (inFlight === 0) resolve(replies);
        };
        line.send(depth);
      });
    const counts = lines.map(lap);
    await sleep(LAP * 1000);
    isRunning = false;
    return sum(await Promise.all(counts));
  });
}

async function publisherOf(lines: Line[], port: number, traffic: Traffic): Promise<Line> {
  const script = new Script(traffic);
  if (!script.dialect.hasPublisher) return lines[0];
  const line = new Line(port, script);
  await line.opened;
  line.isDeaf = true;
  return line;
}

function broadcastRate(
  server: Subject,
  lines: Line[],
  publisher: Line,
  depth: number,
  seconds: number,
): Promise<number> {
  let due = 0;
  let onDelivered = (): void => {};
  const onReplies = (count: number): void => {
    due -= count;
    if (due === 0) onDelivered();
  };
  for (const line of lines) line.onReplies = onReplies;
  const broadcast = (): Promise<number> => {
    due = depth * lines.length;
    publisher.send(depth);
    return new Promise((resolve) => {
      onDelivered = () => resolve(depth * lines.length);
    });
  };
  return perCpuSecond(server, seconds, () => repeatForLap(broadcast));
}

/** Echoes per second of the client's CPU. All clients talk to the same server. */
export function clientRate(entrant: Entrant, traffic: Traffic, seconds: number): Promise<number> {
  return withServer(FRAMEWIRE, traffic, async (_, port) => {
    const url = `${traffic.tls ? 'wss' : 'ws'}://127.0.0.1:${port}`;
    const client = new Subject('client', entrant, {
      ...traffic,
      deflate: Boolean(traffic.deflate),
      url,
      ca: certificateFiles().ca,
    });
    try {
      await inTurn(() => client.ask({ payloads: makePayloads(traffic) }));
      return await perCpuSecond(client, seconds, async () => (await client.ask({ lap: LAP })).received);
    } finally {
      await client.stop();
    }
  });
}

/** KiB that the server's resident set grows by for each connection that has had one echo. */
export function restingMemory(entrant: Entrant, traffic: Traffic, seconds: number): Promise<number> {
  return withLines(entrant, traffic, async (server, lines, rssBefore) => {
    for (const line of lines) await exchange(line);
    await sleep(seconds * 1000);
    return ((await server.ask()).rss - rssBefore) / lines.length / 1024;
  });
}

/** Microseconds for an echo on one connection that pauses for a millisecond after each. */
export function latency(entrant: Entrant, seconds: number): Promise<{ median: number; p99: number }> {
  return withLines(entrant, ONE_CONNECTION, async (_, [line]) => {
    await inTurn(async () => {
      for (let count = 0; count < 10_000; count++) await exchange(line);
    });
    const times: number[] = [];
    const timeOne = async (): Promise<number> => {
      await sleep(1);
      const start = performance.now();
      await exchange(line);
      return times.push((performance.now() - start) * 1000);
    };
    await laps(seconds * 4, async () => {
      // The server has slept through the others' laps, which is not the light load that is meant.
      for (let count = 0; count < 3; count++) await exchange(line);
      return repeatForLap(timeOne);
    });
    return { median: percentile(times, 50), p99: percentile(times, 99) };
  });
}

/** Connections opened and ended per second of the server's CPU, 50 at a time. */
export function handshakeRate(entrant: Entrant, end: 'close' | 'drop', seconds: number): Promise<number> {
  const script = new Script(ONE_CONNECTION);
  return withServer(entrant, ONE_CONNECTION, (server, port) => {
    const openAndEnd = async (): Promise<number> => {
      const lines = Array.from({ length: 50 }, () => new Line(port, script));
      await Promise.all(lines.map((line) => line.opened.then(() => line[end]())));
      return lines.length;
    };
    return perCpuSecond(server, seconds * 2, () => repeatForLap(openAndEnd));
  });
}

/** Milliseconds that `require` takes in a new process: the median of several. */
export function importTime({ module, env }: Entrant): number {
  const options = { env: { ...process.env, ...env }, encoding: 'utf8' } as const;
  const times = Array.from({ length: 7 }, () =>
    Number(execFileSync(process.execPath, [require.resolve('./import.cjs'), module], options)),
  );
  return percentile(times, 50);
}
