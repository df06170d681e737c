// Every way into the codec, against the reference model and against ws, however the input is cut.
import { Socket } from 'node:net';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { inspect } from 'node:util';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Receiver as WsReceiver } from 'ws';
import { Receiver } from '../../src';
import { Reader } from '../../src/conn/read/reader';
import { endpointSettings } from '../../src/conn/settings';
import { readIntoSharedInput, sharedInput } from '../../src/conn/socket/shared-read';
import { Compression } from '../../src/deflate/compression';
import { Decoder, ProtocolError } from '../../src/frame';
import { rangeOf, viewOf } from '../../src/frame/bytes';
import { simd } from '../../src/frame/masking/simd';
import { arbitraries, encodeFrames, model } from '../../src/fuzz';
import { runs, SCALE, SEED } from '../support/seeds';
import { cut, randomCase } from './random-input';

/** The model and ws judge a header as its fields arrive. The codec may wait for its length and masking key. */
const REST_OF_HEADER = Buffer.alloc(8 + 4);

function recorder() {
  const seen = { events: [], ending: { type: 'open' } };
  const add = (type, data) => seen.events.push({ type, data });
  return Object.assign(seen, {
    onMessage: (data, isBinary) => add(isBinary ? 'binary' : 'text', data),
    onPing: (data) => add('ping', data),
    onPong: (data) => add('pong', data),
    onClose(code, reason) {
      seen.ending = { type: 'close', code, reason: reason.toString() };
    },
    onFault(error) {
      seen.ending = { type: 'fail', code: error.closeCode, error };
    },
  });
}

function agrees(seen, { events, ending }) {
  const isSame = ({ type, data }, index) => type === events[index].type && data.equals(events[index].data);
  if (seen.events.length !== events.length || !seen.events.every(isSame)) return false;
  if (seen.ending.type !== ending.type) return false;
  if (ending.type === 'fail') return ending.codes.includes(seen.ending.code);
  return ending.type === 'open' || (seen.ending.code === (ending.code ?? 1005) && seen.ending.reason === ending.reason);
}

/** `open(input, seen)` returns the function that takes each read. */
async function holdAgainstModel(name, count, usualSize, open) {
  const total = Math.ceil(count * SCALE);
  const endings = new Set();
  const start = performance.now();
  for (let index = 0; index < total; index++) {
    if (index % 10_000 === 0) await nextTurn();
    const input = randomCase(SEED, index, usualSize);
    const seen = recorder();
    const read = open(input, seen);
    for (const chunk of cut(input.bytes, input.chunks)) read(chunk);
    let expected = model(input.bytes, input);
    if (expected.ending.type === 'fail' && seen.ending.type === 'open') {
      read(REST_OF_HEADER);
      expected = model(Buffer.concat([input.bytes, REST_OF_HEADER]), input);
    }
    endings.add(expected.ending.violation ?? expected.ending.type);
    if (agrees(seen, expected)) continue;
    const details = { ...input, bytes: input.bytes.toString('hex'), expected, events: seen.events, got: seen.ending };
    expect.fail(`FUZZ_SEED=${SEED}, case ${index}: ${inspect(details, { depth: 4 })}`);
  }
  const seconds = Math.round((performance.now() - start) / 1000);
  if (SCALE > 1) process.stdout.write(`${name}: ${total} cases, seed ${SEED}, ${seconds} s\n`);
  return endings;
}

test('the Decoder does what the model says', async () => {
  const endings = await holdAgainstModel('Decoder', 100_000, 24, ({ role, maxPayload, maxFragments }, seen) => {
    const { onMessage, onPing, onPong, onClose } = seen;
    const decoder = new Decoder({ role, maxPayload, maxFragments, onMessage, onPing, onPong, onClose });
    return (chunk) => {
      try {
        if (seen.ending.type !== 'fail') decoder.push(chunk);
      } catch (error) {
        if (!(error instanceof ProtocolError)) throw error;
        seen.onFault(error);
      }
    };
  });
  // Open, closed, and each of the 16 violations that need no compression.
  expect(endings.size).toBe(18);
});

function openReader(options, seen, compression?) {
  const isServer = options.role === 'server';
  const owner = {
    ...seen,
    onCloseFrame: ({ code, reason }) => seen.onClose(code, reason),
    onReadFault: seen.onFault,
    onReadDone() {},
  };
  const inflater = compression && new Compression(compression, {}, isServer).inflater;
  return new Reader(owner, { ...endpointSettings(options, isServer), minimalLengths: true }, inflater);
}

/** As a socket does it: each read lands at the start of one buffer, and the next overwrites it. */
function readShared(reader, chunk) {
  if (!sharedInput()) readIntoSharedInput(new Socket(), () => {});
  const view = sharedInput();
  const room = rangeOf(view, 0, chunk.length + 64);
  room.set(chunk);
  reader.read(view, chunk.length);
  room.fill(0xee);
}

test('so does the Reader, on input that it unmasks inside the WebAssembly memory', async () => {
  const endings = await holdAgainstModel('Reader on shared input', 5000, 900, (input, seen) => {
    const reader = openReader(input, seen);
    return (chunk) => readShared(reader, chunk);
  });
  // Newer versions of Node mask by themselves, and then there is no WebAssembly.
  if (simd()) expect(sharedInput()).toBe(simd().input);
  expect(endings.size).toBeGreaterThan(14);
});

test('and with compression, while reads pile up behind the inflater and behind pauses', async () => {
  const conversations = fc
    .record({ noContextTakeover: fc.boolean(), maxWindowBits: fc.constantFrom(15, 9, 12) })
    .chain((compression) =>
      fc.record({
        compression: fc.constant(compression),
        conversation: fc.oneof(
          arbitraries.conversation({ compression }),
          arbitraries.conversation({ compression, violation: 'any' }),
        ),
        role: fc.constantFrom('server', 'client'),
        maxPayload: fc.constantFrom(2 ** 20, 2 ** 20, 130),
        isShared: fc.boolean(),
        pauseEvery: fc.nat(5),
      }),
    );
  const property = fc.asyncProperty(conversations, async (input) => {
    const { compression, conversation, role, isShared, pauseEvery } = input;
    const sender = role === 'server' ? 'client' : 'server';
    const bytes = encodeFrames(conversation.frames, sender);
    const seen = recorder();
    const reader = openReader(input, seen, {
      [`${sender}_no_context_takeover`]: compression.noContextTakeover,
      [`${sender}_max_window_bits`]: compression.maxWindowBits,
    });
    for (const [index, chunk] of cut(bytes, conversation.chunks).entries()) {
      if (index % pauseEvery === 0) reader.pause();
      if (isShared) readShared(reader, chunk);
      else reader.read(viewOf(chunk), chunk.length);
      if (index % 3 === 0) reader.resume();
      if (index % 7 === 0 && index < 100) await nextTurn();
    }
    reader.resume();
    while (!reader.isIdle) await nextTurn();
    reader.stop();
    const expected = model(bytes, input);
    if (!agrees(seen, expected))
      expect.fail(inspect({ expected, events: seen.events, got: seen.ending }, { depth: 4 }));
  });
  await fc.assert(property, runs(300));
});

const inHex = (events) => events.map(({ type, data }) => `${type} ${data.toString('hex')}`);

async function receive(Class, { role, maxPayload, bytes, chunks }) {
  const seen = recorder();
  const receiver = new Class({ isServer: role === 'server', maxPayload, allowSynchronousEvents: true });
  receiver.on('message', seen.onMessage).on('ping', seen.onPing).on('pong', seen.onPong);
  receiver.on('conclude', seen.onClose).on('error', () => {});
  // ws unmasks in place.
  for (const chunk of cut(Buffer.from(bytes), chunks)) {
    if (seen.ending.type === 'open' && !receiver.errored) receiver.write(chunk);
  }
  await nextTurn();
  const { events, ending } = seen;
  return { events, ending: ending.type === 'open' && receiver.errored ? { fault: receiver.errored.code } : ending };
}

test("the Receiver gives the events of ws's on any bytes, and fails no later", async () => {
  for (let index = 0; index < 1000 * SCALE; index++) {
    const input = randomCase(SEED, index);
    input.bytes = Buffer.concat([input.bytes, REST_OF_HEADER]);
    const [ours, theirs] = await Promise.all([receive(Receiver, input), receive(WsReceiver, input)]);
    // ws reads on to the end of a text before it looks at it.
    if (ours.ending.fault === 'WS_ERR_INVALID_UTF8') theirs.events.splice(ours.events.length);
    const where = `FUZZ_SEED=${SEED}, case ${index}: ${input.bytes.toString('hex', 0, 200)}`;
    expect(inHex(ours.events), where).toEqual(inHex(theirs.events));
    if (!ours.ending.fault) expect(ours.ending, where).toEqual(theirs.ending);
    else if (!theirs.ending.fault) {
      const { ending } = model(input.bytes, { role: input.role, maxPayload: input.maxPayload, paddedLengths: true });
      expect(ending.type, where).toBe('fail');
    }
  }
});

test('and the same error code for any one violation', async () => {
  const conversations = arbitraries.conversation({ violation: 'any' });
  const property = fc.asyncProperty(conversations, fc.constantFrom('server', 'client'), async (conversation, role) => {
    const bytes = encodeFrames(conversation.frames, role === 'server' ? 'client' : 'server');
    const input = { role, maxPayload: 2 ** 20, bytes, chunks: conversation.chunks };
    expect((await receive(Receiver, input)).ending).toEqual((await receive(WsReceiver, input)).ending);
  });
  await fc.assert(property, runs(300));
});
