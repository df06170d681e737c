// npm run bench -- [--rounds N] [--seconds S] [--only TEXT] [--against DIST] [--chart FILE] [SUITE...]
import { writeFileSync } from 'node:fs';
import { cpus, release, type } from 'node:os';
import { parseArgs } from 'node:util';
import { drawChart } from './chart';
import { measureCodec } from './codec';
import { availableEntrants, FACES, withOtherBuild } from './entrants';
import { alternate, interleave, pick, type Rounds } from './statistics';
import { Table } from './table';
import { clientRate, handshakeRate, importTime, latency, restingMemory, serverRate } from './trials';
import { AWAIT_BOUND, CROWDS, ECHOES, HANDSHAKES, OVER_TLS, RESTING } from './workloads';

const { values: flags, positionals } = parseArgs({
  allowPositionals: true,
  options: {
    rounds: { type: 'string' },
    seconds: { type: 'string' },
    only: { type: 'string' },
    against: { type: 'string' },
    chart: { type: 'string' },
  },
});
const rounds = Number(flags.rounds ?? 5);
const seconds = Number(flags.seconds ?? 1);
const entrants = flags.against ? withOtherBuild(flags.against) : availableEntrants();
const clients = entrants.filter(({ face }) => face !== 'uws');
const chosen = <T extends { name: string }>(workloads: T[]): T[] =>
  workloads.filter(({ name }) => name.includes(flags.only ?? ''));

const SUITES: Record<string, () => Promise<void>> = {
  async server() {
    const table = new Table('Server: messages per second of its CPU', entrants);
    const charted = new Map<string, Rounds>();
    for (const workload of chosen([...ECHOES, ...OVER_TLS, ...CROWDS])) {
      // Such crowds for all entrants at once would take too many file descriptors.
      const schedule = workload.connections > 1000 ? alternate : interleave;
      const results = await schedule(entrants, rounds, (entrant) => serverRate(entrant, workload, seconds));
      charted.set(
        workload.name,
        pick(results, ({ rate }) => rate),
      );
      table.relative(
        workload.name,
        pick(results, ({ rate }) => rate),
      );
      if (workload.deflate)
        table.relative(
          'deflate: bytes per message (less is better)',
          pick(results, ({ wireBytes }) => wireBytes),
        );
    }
    if (flags.chart) writeFileSync(flags.chart, drawChart(charted));
  },

  async client() {
    const table = new Table('Client: echoes per second of its CPU', clients);
    for (const workload of chosen([...ECHOES, ...OVER_TLS])) {
      table.relative(
        workload.name,
        await interleave(clients, rounds, (entrant) => clientRate(entrant, workload, seconds)),
      );
    }
  },

  async awaits() {
    const table = new Table('What awaiting costs: messages per second of CPU', FACES);
    for (const workload of chosen(AWAIT_BOUND)) {
      const results = await interleave(FACES, rounds, (entrant) => serverRate(entrant, workload, seconds));
      table.relative(
        workload.name,
        pick(results, ({ rate }) => rate),
      );
    }
  },

  async memory() {
    const table = new Table('Memory: KiB per connection', entrants);
    for (const workload of chosen(RESTING)) {
      table.absolute(
        workload.name,
        await alternate(entrants, rounds, (entrant) => restingMemory(entrant, workload, seconds)),
      );
    }
  },

  async latency() {
    const table = new Table('Latency at a light load: microseconds, less is better', entrants);
    const results = await interleave(entrants, rounds, (entrant) => latency(entrant, seconds));
    table.relative(
      'median',
      pick(results, ({ median }) => median),
    );
    table.relative(
      '99th percentile',
      pick(results, ({ p99 }) => p99),
    );
  },

  async startup() {
    const table = new Table('Starting up', entrants);
    for (const { name, end } of chosen(HANDSHAKES)) {
      table.relative(name, await interleave(entrants, rounds, (entrant) => handshakeRate(entrant, end, seconds)));
    }
    table.absolute('milliseconds to import', await alternate(entrants, rounds, importTime));
  },

  codec: () => measureCodec(rounds, seconds),
};

async function main(): Promise<void> {
  const unknown = positionals.find((name) => !Object.hasOwn(SUITES, name));
  if (unknown) throw new Error(`There is no suite ${unknown}; choose from ${Object.keys(SUITES).join(', ')}`);
  if (!(Number.isInteger(rounds) && rounds > 0 && seconds > 0))
    throw new Error('--rounds and --seconds take positive numbers');
  if (flags.against && (positionals.length === 0 || positionals.some((name) => /awaits|codec/.test(name))))
    throw new Error('--against needs suites by name, other than awaits and codec');
  // A server that stops answering must not hang the run.
  setTimeout(() => fail(new Error('The run has taken far too long')), rounds * (seconds + 2) * 600_000).unref();
  console.log(
    `Node ${process.version}, ${type()} ${release().split('-')[0]}, ${cpus().length} × ${cpus()[0].model}; ${rounds} rounds of ${seconds} s`,
  );
  for (const name of positionals.length > 0 ? positionals : Object.keys(SUITES)) await SUITES[name]();
}

function fail(error: Error & { code?: string }): never {
  console.error(
    `bench: ${error.message}${error.code === 'EMFILE' ? ' (10,000 connections need `ulimit -n 11000`)' : ''}`,
  );
  process.exit(1);
}

main().catch(fail);
