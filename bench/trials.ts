// One measurement of one entrant, in fresh processes.
import { execFileSync } from 'node:child_process';
import { setTimeout as sleep } from 'node:timers/promises';
import { type Entrant, FRAMEWIRE } from './entrants';
import { Line, openLines, Script } from './load';
import { percentile } from './statistics';
import { certificateFiles, Subject } from './subject';
import { makePayloads, ONE_CONNECTION, type Traffic } from './workloads';

async function withServer<T>(
  entrant: Entrant,
  traffic: Traffic,
  use: (server: Subject, port: number) => Promise<T>,
): Promise<T> {
  const server = new Subject('server', entrant, {
    ...traffic,
    deflate: Boolean(traffic.deflate),
    tls: traffic.tls && certificateFiles(),
  });
  try {
    return await use(server, (await server.next()).port);
  } finally {
    await server.stop();
  }
}

function withLines<T>(
  entrant: Entrant,
  traffic: Traffic,
  use: (server: Subject, lines: Line[], rssBefore: number) => Promise<T>,
): Promise<T> {
  return withServer(entrant, traffic, async (server, port) => {
    const { rss } = await server.ask();
    const lines = await openLines(port, new Script(traffic));
    const result = await use(server, lines, rss).finally(() => {
      for (const line of lines) line.drop();
    });
    for (const line of lines) line.verify();
    return result;
  });
}

const sum = (values: number[]): number => values.reduce((total, value) => total + value, 0);
const exchange = (line: Line): Promise<unknown> =>
  new Promise((resolve) => {
    line.onReplies = resolve;
    line.send(1);
  });

/** Repeats `work`, first to warm up, and gives what it counts per second of the subject's CPU. */
async function perCpuSecond(subject: Subject, seconds: number, work: () => Promise<number>): Promise<number> {
  const repeat = async (duration: number): Promise<number> => {
    let count = 0;
    for (const end = performance.now() + duration * 1000; performance.now() < end; ) count += await work();
    return count;
  };
  await repeat(seconds / 2);
  const before = await subject.ask();
  const count = await repeat(seconds);
  return count / ((await subject.ask()).cpuSeconds - before.cpuSeconds);
}

/** Messages delivered per second of the server's CPU, and their mean size on the wire. */
export function serverRate(
  entrant: Entrant,
  traffic: Traffic,
  seconds: number,
): Promise<{ rate: number; wireBytes: number }> {
  return withLines(entrant, traffic, async (server, lines) => {
    const rate = await (traffic.job === 'echo' ? echoRate : broadcastRate)(server, lines, traffic.depth, seconds);
    return { rate, wireBytes: sum(lines.map((line) => line.wireBytes)) / sum(lines.map((line) => line.received)) };
  });
}

/** Runs in laps, each of which ends with nothing in flight, so that the count and the CPU time cover the same work. */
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
    const laps = lines.map(lap);
    await sleep(seconds * 500);
    isRunning = false;
    return sum(await Promise.all(laps));
  });
}

function broadcastRate(server: Subject, lines: Line[], depth: number, seconds: number): Promise<number> {
  let due = 0;
  let onDelivered = (): void => {};
  const onReplies = (count: number): void => {
    due -= count;
    if (due === 0) onDelivered();
  };
  for (const line of lines) line.onReplies = onReplies;
  return perCpuSecond(server, seconds, () => {
    due = depth * lines.length;
    lines[0].send(depth);
    return new Promise((resolve) => {
      onDelivered = () => resolve(depth * lines.length);
    });
  });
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
      await client.ask({ payloads: makePayloads(traffic) });
      await sleep(seconds * 500);
      const before = await client.ask();
      await sleep(seconds * 1000);
      const after = await client.ask();
      return (after.received - before.received) / (after.cpuSeconds - before.cpuSeconds);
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
    for (let count = 0; count < 10_000; count++) await exchange(line);
    const times: number[] = [];
    for (const end = performance.now() + seconds * 2000; performance.now() < end; await sleep(1)) {
      const start = performance.now();
      await exchange(line);
      times.push((performance.now() - start) * 1000);
    }
    return { median: percentile(times, 50), p99: percentile(times, 99) };
  });
}

/** Connections opened and dropped per second of the server's CPU, 50 at a time. */
export function handshakeRate(entrant: Entrant, seconds: number): Promise<number> {
  const script = new Script(ONE_CONNECTION);
  return withServer(entrant, ONE_CONNECTION, (server, port) =>
    perCpuSecond(server, seconds * 2, async () => {
      const lines = Array.from({ length: 50 }, () => new Line(port, script));
      await Promise.all(lines.map((line) => line.opened.then(() => line.drop())));
      return lines.length;
    }),
  );
}

/** Milliseconds that `require` takes in a new process: the median of several. */
export function importTime({ module, env }: Entrant): number {
  const options = { env: { ...process.env, ...env }, encoding: 'utf8' } as const;
  const times = Array.from({ length: 7 }, () =>
    Number(execFileSync(process.execPath, [require.resolve('./import.cjs'), module], options)),
  );
  return percentile(times, 50);
}
