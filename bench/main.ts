// npm run bench -- [--rounds N] [--seconds S] [--only TEXT] [--against DIST] [--chart FILE] [SUITE...]
import { writeFileSync } from 'node:fs';
import { cpus, release, type } from 'node:os';
import { parseArgs } from 'node:util';
import { drawChart } from './chart';
import { measureCodec } from './codec';
import { APIS, availableEntrants, type Entrant, withOtherBuild } from './entrants';
import { FLOODS, neighbourDelay } from './neighbour';
import { alternate, interleave, pick, type Rounds } from './statistics';
import { Table } from './table';
import { clientRate, handshakeRate, importTime, latency, restingMemory, serverRate } from './trials';
import {
  APPLICATIONS,
  AWAIT_BOUND,
  CROWDS,
  ECHOES,
  HANDSHAKES,
  OVER_TLS,
  RESTING,
  SERVER,
  type Workload,
} from './workloads';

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
const rounds = Number(flags.rounds ?? 3);
const seconds = Number(flags.seconds ?? 0.6);
const entrants = flags.against ? withOtherBuild(flags.against) : availableEntrants();
const clients = entrants.filter(({ api }) => api !== 'uws');
const chosen = <T extends { name: string }>(workloads: T[]): T[] =>
  workloads.filter(({ name }) => name.includes(flags.only ?? ''));
const charted = new Map<string, Rounds>();

async function serverTable(title: string, runners: Entrant[], workloads: Workload[], time = seconds): Promise<void> {
  const table = new Table(`${title}: messages per second of server CPU`, runners);
  for (const workload of chosen(workloads)) {
    // Such crowds for all entrants at once would take too many file descriptors.
    const schedule = workload.connections > 1000 ? alternate : interleave;
    const results = await schedule(runners, rounds, (entrant) => serverRate(entrant, workload, time));
    const rates = pick(results, ({ rate }) => rate);
    table.relative(workload.name, rates);
    if (workload.deflate)
      table.relative(
        'its bytes on the wire (less is better)',
        pick(results, ({ wireBytes }) => wireBytes),
      );
    if ([...APPLICATIONS, ...SERVER].includes(workload)) charted.set(workload.name, rates);
  }
}

const DEFAULT_SUITES = ['applications', 'server', 'neighbour', 'memory'];

const SUITES: Record<string, () => Promise<void>> = {
  // A whole application has far more code for V8 to compile before it runs at its speed.
  applications: () =>
    serverTable(
      'Applications',
      entrants.filter(({ api, env }) => api === 'ws' && !env),
      APPLICATIONS,
      3 * seconds,
    ),
  server: () => serverTable('Echoes and broadcasts', entrants, SERVER),
  tls: () => serverTable('Over TLS', entrants, OVER_TLS),
  crowds: () => serverTable('Crowds', entrants, CROWDS),
  awaits: () => serverTable('What awaiting costs', APIS, AWAIT_BOUND),

  async neighbour() {
    const runners = clients.filter(({ env }) => !env);
    const table = new Table('A quiet client beside a flood: median echo time in milliseconds', runners);
    for (const { name, frame } of chosen(FLOODS)) {
      table.absolute(name, await alternate(runners, rounds, (entrant) => neighbourDelay(entrant, frame, seconds)));
    }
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

  async memory() {
    const table = new Table('Memory: KiB per connection', entrants);
    for (const workload of chosen(RESTING)) {
      table.absolute(
        workload.name,
        // It hardly varies, so fewer rounds do.
        await alternate(entrants, Math.ceil(rounds / 3), (entrant) => restingMemory(entrant, workload, seconds)),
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
  if (flags.against && positionals.some((name) => /awaits|codec/.test(name)))
    throw new Error('--against does not apply to the suites awaits and codec');
  // A server that stops answering must not hang the run.
  setTimeout(() => fail(new Error('The run has taken far too long')), rounds * (seconds + 2) * 600_000).unref();
  console.log(
    `Node ${process.version}, ${type()} ${release().split('-')[0]}, ${cpus().length} × ${cpus()[0].model}; ${rounds} rounds of ${seconds} s`,
  );
  for (const name of positionals.length > 0 ? positionals : DEFAULT_SUITES) await SUITES[name]();
  if (flags.chart) writeFileSync(flags.chart, drawChart(charted));
}

function fail(error: Error & { code?: string }): never {
  console.error(
    `bench: ${error.message}${error.code === 'EMFILE' ? ' (10,000 connections need `ulimit -n 11000`)' : ''}`,
  );
  process.exit(1);
}

main().catch(fail);
