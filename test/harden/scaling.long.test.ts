// Ten times the input costs about ten times the work. Work is counted, or else so large that its square never ends.
import { once } from 'node:events';
import { constants, deflateRawSync } from 'node:zlib';
import { expect, onTestFinished, test } from 'vitest';
import { PerMessageDeflate, Receiver } from '../../src';
import { Decoder } from '../../src/frame';
import { encodeFrames, pair } from '../../src/fuzz';
import { binary, continuation, text } from '../../src/fuzz/raw-frame';
import { hasToken, parseExtensions, parseSubprotocols } from '../../src/handshake';
import { cut } from './random-input';

const MORE = { fin: false };
const wire = (...frames) => encodeFrames(frames, 'client');
const repeated = (bytes, times) => Buffer.alloc(bytes.length * times, bytes);

/** Every byte that is gathered is copied into such a buffer, so this also counts the copying. */
function countAllocations() {
  const counter = { bytes: 0 };
  for (const name of ['alloc', 'allocUnsafe', 'allocUnsafeSlow']) {
    const allocate = Buffer[name];
    Buffer[name] = (size, ...rest) => {
      counter.bytes += size;
      return allocate(size, ...rest);
    };
    onTestFinished(() => void Object.assign(Buffer, { [name]: allocate }));
  }
  return counter;
}

/** The reads that carry this many bytes of payload. */
const SHAPES = {
  'a frame dripped byte by byte': (size) => cut(wire(text('a'.repeat(size))), [1]),
  'one-byte fragments': (size) => [
    wire(text('', MORE)),
    repeated(wire(continuation('a', MORE)), size),
    wire(continuation()),
  ],
  'one-byte messages in one read': (size) => [repeated(wire(binary('a')), size)],
  'a message that inflates in many chunks': (size) => {
    const deflated = deflateRawSync(Buffer.alloc(100 * size), { finishFlush: constants.Z_SYNC_FLUSH });
    return [wire(binary(deflated.subarray(0, -4), { rsv: 4 }))];
  },
};

test.each(Object.keys(SHAPES))('memory is taken in step with %s', async (shape) => {
  const counter = countAllocations();
  const perByte = [];
  for (const size of [20_000, 200_000]) {
    const reads = SHAPES[shape](size);
    const deflate = new PerMessageDeflate({ isServer: true });
    const receiver = new Receiver({ isServer: true, extensions: { 'permessage-deflate': deflate } });
    let received = 0;
    receiver.on('message', (data) => (received += data.length));
    counter.bytes = 0;
    for (const read of reads) receiver.write(read);
    await once(receiver.end(), 'finish');
    expect(received).toBeGreaterThanOrEqual(size);
    perByte.push(counter.bytes / received);
  }
  // Doubling allocates between two and four times the final size, and the message is then copied to its exact size.
  expect(perByte[0]).toBeGreaterThanOrEqual(1);
  expect(perByte[1]).toBeLessThan(2.1 * perByte[0]);
  expect(perByte[1]).toBeLessThan(9);
});

test('text is checked once, though it arrives in a million reads', () => {
  const payload = Buffer.alloc(9_000_000, '€');
  const lengths = [];
  const decoder = new Decoder({ role: 'client', onMessage: (data) => lengths.push(data.length) });
  const bytes = encodeFrames([text(payload)], 'server');
  for (let at = 0; at < bytes.length; at += 8) decoder.push(bytes.subarray(at, at + 8));
  expect(lengths).toEqual([payload.length]);
});

test('headers of megabytes are parsed in one pass', () => {
  const spaces = ' '.repeat(4_000_000);
  const names = Array.from({ length: 200_000 }, (_, index) => `p${index}`);
  expect(() => parseSubprotocols(`a${spaces}b`)).toThrow(SyntaxError);
  expect(() => parseExtensions(`a;b${spaces}c`)).toThrow(SyntaxError);
  expect(() => parseExtensions(`a;b="${'\\c'.repeat(500_000)}`)).toThrow(SyntaxError);
  expect(hasToken(`a${spaces}b,${spaces}websocket`, 'websocket')).toBe(true);
  expect(parseSubprotocols(names.join(' , '))).toHaveLength(names.length);
  expect(parseExtensions(`a;${names.join(';')}`)[0].parameters).toHaveLength(names.length);
});

test('long queues of sends and of unread messages drain in one pass', async () => {
  const { client, server, cut: cutLink } = pair();
  onTestFinished(cutLink);
  const count = 300_000;
  for (let index = 0; index < count; index++) client.send(String(index));
  client.close();
  let inOrder = 0;
  for await (const message of server) if (message === String(inOrder)) inOrder++;
  expect(inOrder).toBe(count);
});
