// Microbenchmarks of the codec, in this process, beside the same job in ws with bufferutil.
import { BASELINE, FRAMEWIRE } from './entrants';
import { alternate } from './statistics';
import { Table } from './table';

const ws = require('ws');
const bufferutil = require('bufferutil');
const { Decoder, encodeFrame, mask, Opcode }: typeof import('../src/frame') = require('../dist/frame.js');

const SIZES = [64, 1024, 16_384, 1_048_576];
const READ_SIZE = 65_536;
const KEY = Buffer.from('37fa213d', 'hex');

/** Does the job once, and tells how many payload bytes it dealt with. */
type Job = () => number;
type Pair = [theirs: Job, ours: Job];

/** ws unmasks its input in place, so each of the two gets a fresh copy of each read, as from a socket. */
function decoding(opcode: number, payload: Buffer): Pair {
  const frame = encodeFrame({ opcode, payload, mask: KEY });
  const wire = Buffer.concat(Array(Math.ceil(READ_SIZE / frame.length)).fill(frame));
  let delivered = 0;
  const onMessage = (data: Buffer): void => {
    delivered += data.length;
  };
  const feed = (push: (bytes: Buffer) => void) => (): number => {
    delivered = 0;
    for (let at = 0; at < wire.length; at += READ_SIZE) push(Buffer.from(wire.subarray(at, at + READ_SIZE)));
    return delivered;
  };
  const receiver = new ws.Receiver({ isServer: true }).on('message', onMessage);
  const decoder = new Decoder({ role: 'server', onMessage });
  return [feed((bytes) => receiver.write(bytes)), feed((bytes) => decoder.push(bytes))];
}

function eachOf(payload: Buffer, ...actions: [() => unknown, () => unknown]): Pair {
  const times = Math.ceil(READ_SIZE / payload.length);
  const repeat = (action: () => unknown) => (): number => {
    for (let count = 0; count < times; count++) action();
    return times * payload.length;
  };
  return [repeat(actions[0]), repeat(actions[1])];
}

const JOBS: Record<string, (payload: Buffer) => Pair> = {
  mask: (payload) =>
    eachOf(
      payload,
      () => bufferutil.unmask(payload, KEY),
      () => mask(payload, KEY),
    ),
  encode: (payload) =>
    eachOf(
      payload,
      () => ws.Sender.frame(payload, { opcode: Opcode.Binary, fin: true, mask: true, readOnly: true }),
      () => encodeFrame({ opcode: Opcode.Binary, payload, mask: true }),
    ),
  decode: (payload) => decoding(Opcode.Binary, payload),
  'decode UTF-8': (payload) => decoding(Opcode.Text, payload.fill('aé€日本😀')),
};

async function megabytesPerSecond(job: Job, seconds: number): Promise<number> {
  const start = performance.now();
  let bytes = 0;
  while (performance.now() - start < seconds * 1000) bytes += job();
  const rate = bytes / (performance.now() - start) / 1000;
  await new Promise((resolve) => setImmediate(resolve));
  return rate;
}

export async function measureCodec(rounds: number, seconds: number): Promise<void> {
  const table = new Table('Codec: MB of payload per second', [BASELINE, FRAMEWIRE]);
  for (const [name, prepare] of Object.entries(JOBS)) {
    for (const size of SIZES) {
      const entrants = prepare(Buffer.alloc(size, 'payload')).map((job, index) => ({
        name: [BASELINE, FRAMEWIRE][index].name,
        job,
      }));
      const run = (count: number) => alternate(entrants, count, ({ job }) => megabytesPerSecond(job, seconds / 10));
      await run(1);
      table.relative(`${name}, ${size.toLocaleString('en-US')} B`, await run(rounds));
    }
  }
}
