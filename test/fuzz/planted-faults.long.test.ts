import { describe, expect, test } from 'vitest';
import { check, fuzz } from '../../src/fuzz';
import { toyClient, toyServer } from './fixtures/toy';

const findingsOf = (report) => report.cases.flatMap((result) => result.findings);
const summary = (findings) => findings.map(({ level, message }) => `${level}: ${message}`).join('\n');

// Some faults are meant to run into the timeout. In memory, a reply takes a few turns however busy the machine is.
const QUICK = { echo: true, timeout: 50 };

// The fault, the cases that are run to show it, and what must be said of it.
const BROKEN_MUSTS = [
  ['ignores reserved bits', 'reserved', /did not fail .* a reserved bit/],
  ['skips unknown opcodes', 'reserved', /did not fail .* a reserved opcode/],
  ['ignores the mask bit', 'masking', /did not fail .* wrong mask bit/],
  ['takes long control frames', '126 bytes', /control frame of more than 125 bytes/],
  ['takes fragmented control frames', 'ping', /did not fail .* fragmented control/],
  ['takes stray continuations', 'fragments', /no message to continue/],
  ['takes interleaved messages', 'fragments', /inside a fragmented one/],
  ['waits for 2^63 bytes', '2^64', /did not fail .* top bit set/],
  ['forgets half a header', 'a 7-bit length', /although every frame was valid|echoed|did not fail/],
  ['takes invalid text', 'overlong', /text that is not UTF-8/],
  ['checks each fragment alone', 'split', /closed with 1007 although/],
  ['ignores pings', 'ping: 1 bytes', /sent no pong/],
  ['sends empty pongs', 'ping: 1 bytes', /sent no pong/],
  ['refuses unsolicited pongs', 'ping', /closed with 1002 although/],
  ['loses a message to a ping', 'in between', /closed with 1002 although/],
  ['takes any close reason', 'close', /did not fail .* close reason/],
  ['hangs up on a close frame', 'close', /hung up without answering/],
  ['talks after its close frame', 'close', /data after its close frame/],
  ['never hangs up', 'close: no body', /left the connection open/],
  ['drops empty messages', 'text of 0', /echoed \d of \d messages|echoed .* as/],
  ['echoes text as binary', 'length', /echoed text .* as binary/],
  ['corrupts long messages', 'length', /differs at byte 65535/],
  ['calls everything too big', 'length', /closed with 1009 although/],
  ['pads a length of 125', 'length', /sent a length in more bytes/],
  ['skips frames with padded lengths', 'written in', /echoed \d of \d messages/],
  ['sends the wrong mask bit', 'ping', /sent a frame with the wrong mask bit/],
  ['ignores RSV1 on any frame', 'RSV1', /did not fail .* RSV1/],
  ['skips corrupt deflate data', 'block', /did not fail .* does not inflate/],
  ['forgets the window', 'no parameters', /closed with 1007 although/],
  ['drops what follows a final block', 'BFINAL', /echoed .* as/],
  ['adds a parameter', 'no parameters', /answered the extension offer/],
  ['sends a wrong accept value', 'plain', /does not match the key/],
  ['invents a subprotocol', 'plain', /which was not offered/],
];

const MISSED_SHOULDS = [
  ['takes any close code', 'close: code 1005', /did not fail .* on a close code/],
  ['fails without a close frame', 'reserved', /without a close frame/],
  ['fails with 1011', 'reserved', /closed with 1011 on/],
];

// These show only in a few of the fixed cases, which fuzz() plays too.
const HANDSHAKE_FAULTS = [
  ['takes any key', 'key', /accepted the handshake/],
  ['takes any version', 'version', /accepted the handshake/],
  ['wants lower case', 'handshake', /met a valid handshake with "HTTP\/1.1 400/],
  ['overruns its window', 'compression: server_max_window_bits=9', /sent data that does not inflate/],
];

describe('a server with one planted fault', () => {
  test.each([...BROKEN_MUSTS, ...HANDSHAKE_FAULTS])('check() catches one that %s', async (quirk, only, said) => {
    const report = await check(toyServer(quirk), { ...QUICK, only });
    expect(report.ok).toBe(false);
    expect(summary(findingsOf(report).filter(({ level }) => level === 'must'))).toMatch(said);
  });

  test.each([...BROKEN_MUSTS, ...HANDSHAKE_FAULTS])('fuzz() catches one that %s', async (quirk, _only, said) => {
    const report = await fuzz(toyServer(quirk), { ...QUICK, seed: 1, runs: 3000, shrinkTime: 0 });
    expect(report.ok).toBe(false);
    expect(summary(report.failure.findings)).toMatch(said);
  });

  test.each(MISSED_SHOULDS)('one that %s fails only a strict run', async (quirk, only, said) => {
    const report = await check(toyServer(quirk), { echo: true, only });
    expect(report).toMatchObject({ ok: true, counts: { failed: 0 } });
    expect(summary(findingsOf(report))).toMatch(said);
    expect((await check(toyServer(quirk), { echo: true, only, strict: true })).ok).toBe(false);

    const options = { echo: true, seed: 1, runs: 200, shrinkTime: 0 };
    const lenient = await fuzz(toyServer(quirk), options);
    expect(lenient.ok).toBe(true);
    expect(summary(lenient.warnings)).toMatch(said);
    expect((await fuzz(toyServer(quirk), { ...options, strict: true })).ok).toBe(false);
  });

  test('one that does not echo is judged by its pongs and closes', async () => {
    const report = await fuzz(toyServer('takes stray continuations'), { seed: 1 });
    expect(report.failure.violation).toBe('stray-continuation');
  });
});

describe('a server that takes a liberty which the RFCs allow', () => {
  const PATIENT = { strict: true, timeout: 20_000 };

  test.each([
    ['takes none', true],
    ['takes padded lengths', true],
    ['answers only the latest ping', true],
    ['answers every close with 1000', true],
    ['fragments its echoes', true],
    ['echoes later', true],
    ['has a size limit', true],
    ['never echoes', false],
    ['talks of its own', false],
    ['closes on binary', false],
  ])('passes if it %s', async (quirk, echo) => {
    const report = await check(toyServer(quirk), { ...PATIENT, echo });
    expect(findingsOf(report)).toEqual([]);
    expect(report.counts.passed).toBeGreaterThan(200);
    const { failure, ok } = await fuzz(toyServer(quirk), { ...PATIENT, echo, seed: 2, runs: 150 });
    expect(failure).toBeUndefined();
    expect(ok).toBe(true);
  });

  test('a case that runs into its limit is skipped, and skips alone are no pass', async () => {
    const report = await check(toyServer('has a size limit'), { echo: true, only: 'large:' });
    expect(report).toMatchObject({ ok: false, counts: { skipped: 4, failed: 0 } });
  });

  test.each([
    [1000, ['passed', 'passed', 'failed']],
    [1001, ['passed', 'failed', 'failed']],
  ])('a limit of 1000 on each frame is held against a maxPayload of %i', async (maxPayload, statuses) => {
    const report = await check(toyServer('has a size limit'), { echo: true, only: 'limit:', maxPayload });
    expect(report.cases.map(({ status }) => status)).toEqual(statuses);
  });
});

describe('a client', () => {
  test('passes with no fault', async () => {
    const report = await check(toyClient(), { echo: true, timeout: 20_000 });
    expect(findingsOf(report)).toEqual([]);
    expect(report.counts.passed).toBeGreaterThan(200);
  });

  test.each([
    ['sends a short key', 'plain', /not 16 bytes/],
    ['takes any accept value', 'accept value', /accepted the handshake/],
    ['takes any subprotocol', 'subprotocol', /accepted the handshake/],
    ['takes any extension', 'extension', /accepted the handshake/],
    ['sends the wrong mask bit', 'ping: 1 bytes', /sent a frame with the wrong mask bit/],
    ['reuses its mask key', '100 messages', /same key/],
    ['ignores the mask bit', 'masking', /did not fail .* wrong mask bit/],
    ['takes invalid text', 'overlong', /not UTF-8/],
    ['hangs up on a close frame', 'close: no body', /hung up without answering/],
  ])('is caught if it %s', async (quirk, only, said) => {
    const report = await check(toyClient(quirk), { echo: true, only, timeout: 20_000 });
    expect(report.ok).toBe(false);
    expect(summary(findingsOf(report))).toMatch(said);
  });

  test('can be fuzzed', async () => {
    const options = { echo: true, seed: 1, runs: 200, timeout: 20_000 };
    expect(await fuzz(toyClient(), options)).toMatchObject({ ok: true, runs: 200, warnings: [] });
    const { failure } = await fuzz(toyClient('takes stray continuations'), options);
    // A server's frames are not masked.
    expect(failure.frames).toEqual([
      { description: expect.stringMatching(/^continuation/), hex: expect.stringMatching(/^[08]000$/) },
    ]);
  });
});

test.each([
  ['server', toyServer()],
  ['client', toyClient()],
])('every case for a %s has a name of its own and a section, and is reported as it ends', async (_role, target) => {
  const seen = [];
  const { cases } = await check(target, { timeout: 20_000, onProgress: (progress) => seen.push(progress) });
  expect(seen).toEqual(cases.map((result, index) => ({ done: index + 1, total: cases.length, result })));
  expect(new Set(cases.map(({ name }) => name)).size).toBe(cases.length);
  for (const { section } of cases) expect(section).toMatch(/^RFC (6455|7692) §\d+(\.\d+)*$/);
});
