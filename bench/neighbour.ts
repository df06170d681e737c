// How long a quiet client waits for its echo while another floods the same server with legal frames.
import { setTimeout as sleep } from 'node:timers/promises';
import { constants, deflateRawSync } from 'node:zlib';
import { encodeFrame, type FrameInit, Opcode } from '../src/frame';
import type { Entrant } from './entrants';
import { Line, Script, upgradeRequest } from './load';
import { median } from './statistics';
import { Subject } from './subject';
import { exchange, withServer } from './trials';
import { ONE_CONNECTION } from './workloads';

const compressed = (bytes: Buffer): FrameInit => ({
  opcode: Opcode.Binary,
  rsv1: true,
  payload: deflateRawSync(bytes, { finishFlush: constants.Z_SYNC_FLUSH }).subarray(0, -4),
});

export const FLOODS: { name: string; frame: FrameInit }[] = [
  { name: 'one-byte messages', frame: { opcode: Opcode.Text, payload: '1' } },
  { name: 'empty pings', frame: { opcode: Opcode.Ping } },
  { name: 'tiny compressed messages', frame: compressed(Buffer.from('1')) },
  { name: 'compressed runs of 100 KB', frame: compressed(Buffer.alloc(100_000)) },
];

/** The median, in milliseconds, or NaN if the server drops the flooder. */
export function neighbourDelay(entrant: Entrant, frame: FrameInit, seconds: number): Promise<number> {
  return withServer(entrant, { ...ONE_CONNECTION, deflate: true }, async (_, port) => {
    const quiet = new Line(port, new Script(ONE_CONNECTION));
    await quiet.opened;
    const flooder = new Subject('flooder', entrant, {
      port,
      request: upgradeRequest({ path: '/flood' }, true),
      frame: encodeFrame({ ...frame, mask: true }).toString('hex'),
    });
    const measure = async (): Promise<number> => {
      await flooder.ask();
      await sleep(200);
      const times: number[] = [];
      for (const end = performance.now() + seconds * 1000; performance.now() < end; await sleep(5)) {
        const start = performance.now();
        await exchange(quiet);
        times.push(performance.now() - start);
      }
      return median(times);
    };
    return Promise.race([flooder.died.catch(() => Number.NaN), measure()]).finally(() => {
      quiet.drop();
      return flooder.stop();
    });
  });
}
