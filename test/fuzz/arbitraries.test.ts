import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arbitraries, encodeFrames, fragment, model } from '../../src/fuzz';
import { parseDeflate } from '../../src/fuzz/handshake/negotiation';
import { RULES } from '../../src/fuzz/model/violations';

const RUNS = { seed: 1, numRuns: 300 };
const readAs = (role, frames, compression = false) =>
  model(encodeFrames(frames, role === 'server' ? 'client' : 'server'), { role, compression });

test.each([
  ['server', false],
  ['client', true],
  ['server', { noContextTakeover: true, maxWindowBits: 8 }],
])('a valid conversation is valid to a %s, with compression %j', (role, compression) => {
  const property = fc.property(arbitraries.conversation({ compression }), ({ frames }) => {
    const { events, ending } = readAs(role, frames, compression);
    expect(ending.type).toBe(frames.at(-1)?.opcode === 8 ? 'close' : 'open');
    expect(events).toHaveLength(frames.filter(({ fin = true, opcode }) => fin && opcode !== 8).length);
  });
  fc.assert(property, RUNS);
});

test.each([false, true])('a conversation breaks the rule that it names, with compression %s', (compression) => {
  const seen = new Set();
  const property = fc.property(arbitraries.conversation({ violation: 'any', compression }), ({ frames, violation }) => {
    seen.add(violation);
    expect(readAs('server', frames, compression).ending.violation).toBe(violation);
  });
  fc.assert(property, RUNS);
  const limits = ['message-too-big', 'too-many-fragments'];
  const needCompression = compression ? [] : ['misplaced-compression-bit', 'corrupt-deflate'];
  expect(Object.keys(RULES).filter((name) => !seen.has(name))).toEqual([...needCompression, ...limits]);
});

test('a violation can be chosen, unless it cannot be planted', () => {
  const samples = fc.sample(arbitraries.conversation({ violation: 'short-close' }), { seed: 1, numRuns: 20 });
  expect(new Set(samples.map(({ violation }) => violation))).toEqual(new Set(['short-close']));
  expect(() => arbitraries.conversation({ violation: 'corrupt-deflate' })).toThrow(/without compression/);
});

test('a message survives any fragmentation', () => {
  const property = fc.property(arbitraries.message(), arbitraries.fragmentation(), (message, sizes) => {
    const { events } = readAs('server', fragment(message, sizes));
    return events.length === 1 && events[0].data.equals(message.payload);
  });
  fc.assert(property, RUNS);
});

test('frames are valid, or reach every rule of the header', () => {
  const violations = (frames) =>
    new Set(fc.sample(frames, RUNS).map((frame) => readAs('server', [frame]).ending.violation));
  expect(violations(arbitraries.frame())).toEqual(new Set([undefined]));
  expect([...violations(arbitraries.frame({ valid: false }))]).toEqual(
    expect.arrayContaining([
      'reserved-bit',
      'reserved-opcode',
      'wrong-masking',
      'non-minimal-length',
      'fragmented-control',
    ]),
  );
});

test.each([true, false])('header values are as valid as asked: %s', (valid) => {
  for (const value of fc.sample(arbitraries.protocolHeader({ valid }), RUNS)) {
    const names = value.split(',').map((name) => name.trim());
    expect(new Set(names).size === names.length && names.every((name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name))).toBe(
      valid,
    );
  }
  const offers = fc.sample(arbitraries.extensionHeader({ valid }), RUNS).flatMap((value) => value.split(','));
  const deflate = offers.filter((offer) => offer.includes('permessage-deflate'));
  expect(new Set(deflate.map((offer) => parseDeflate(offer, 'offer') !== undefined))).toEqual(new Set([valid]));
});

test.each([true, false])('requests are as valid as asked: %s', (valid) => {
  for (const { line, headers, violation } of fc.sample(arbitraries.handshakeRequest({ valid }), RUNS)) {
    const parsed = new Headers(headers);
    const acceptable =
      line === 'GET / HTTP/1.1' &&
      parsed.has('host') &&
      parsed.has('connection') &&
      parsed.get('upgrade')?.toLowerCase() === 'websocket' &&
      parsed.get('sec-websocket-version') === '13' &&
      /^[\w+/]{22}==$/.test(parsed.get('sec-websocket-key'));
    expect([acceptable, violation === undefined]).toEqual([valid, valid]);
  }
});
