// No byte of uninitialised memory, or of another connection's, reaches the wire.
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { encodeFrames, model } from '../../src/fuzz';
import { binary, close, compressor, ping } from '../../src/fuzz/raw-frame';
import { event } from '../support/peer';
import { needsPosix } from '../support/platform';
import { SEED } from '../support/seeds';
import { openConnection } from './lab';
import { randomSource } from './random-input';

const POISON = 0xee;
const SIZES = [0, 60, 120, 250, 4090, 21_840, 65_520, 131_060];

// A buffer that is given back too early shows as poison too.
vi.mock('../../src/conn/write/staging', async (original) => {
  const staging = await original();
  const releaseStaging = (spare) => {
    spare.bytes.fill(0xee);
    staging.releaseStaging(spare);
  };
  return { ...staging, releaseStaging };
});

function poisonAllocations() {
  for (const name of ['allocUnsafe', 'allocUnsafeSlow']) {
    const allocate = Buffer[name];
    Buffer[name] = (size) => allocate(size).fill(POISON);
    onTestFinished(() => void Object.assign(Buffer, { [name]: allocate }));
  }
}

/** Sends, and echoes, messages of awkward sizes to a peer that reads by fits and starts. */
async function talk(api, perMessageDeflate, index) {
  needsPosix('Unix sockets');
  const random = randomSource(SEED, index);
  const [role, peerRole] = index % 2 ? ['server', 'client'] : ['client', 'server'];
  const path = join(tmpdir(), `framewire-wire-${process.pid}-${index}.sock`);
  const { connection, peer, wire } = await openConnection({ api, role, path, options: { perMessageDeflate } });
  const compress = perMessageDeflate ? compressor({}) : (frame) => frame;
  const receive = async () => (api === 'ws' ? (await event(connection, 'message'))[0] : connection.receive());
  const expected = [];
  for (let step = 0; step < 40; step++) {
    // Characters of every width and a lone surrogate, so that the length in bytes is not the one first guessed.
    const size = random.pick(SIZES) + random(20);
    const string = ''.padEnd(size, `${index}:${step}${random.pick(['', 'é', '€😀', '\ud800'])}`);
    let data = random(2) ? string : Buffer.from(string).subarray(0, size);
    if (typeof data !== 'string' && random(2)) {
      peer.write(encodeFrames([ping(`${index}:${step}`), compress(binary(data))], peerRole));
      expected.push({ type: 'binary', data });
      data = await receive();
    } else {
      expected.push({ type: typeof data === 'string' ? 'text' : 'binary', data: Buffer.from(data) });
    }
    connection.send(data);
    if (random(4) === 0) peer[random(2) ? 'pause' : 'resume']();
    if (random(2)) await nextTurn();
  }
  connection.close(1000, 'é€');
  peer.resume().end(encodeFrames([close(1000)], peerRole));
  await event(peer, 'close');

  const { events, ending } = model(wire(), { role: peerRole, compression: perMessageDeflate });
  const messages = events.filter(({ type }) => type !== 'pong');
  const isSame = ({ type, data }, at) => type === messages[at]?.type && data.equals(messages[at].data);
  expect(expected.map(isSame)).toEqual(Array(messages.length).fill(true));
  for (const { type, data } of events) if (type === 'pong') expect(String(data)).toMatch(new RegExp(`^${index}:\\d+$`));
  expect(ending).toEqual({ type: 'close', code: 1000, reason: 'é€' });
  if (role === 'server') expect(wire().subarray(-9)).toEqual(encodeFrames([close(1000, 'é€')], role));
}

describe.each(['ws', 'promise'])('the %s API', (api) => {
  test.each([false, true])('writes only what each connection sent, with perMessageDeflate: %s', async (deflate) => {
    poisonAllocations();
    await Promise.all(Array.from({ length: 6 }, (_, index) => talk(api, deflate, index)));
  });
});
