// The level and wording of verdicts, how they are grouped, and how a run is bounded.
import http from 'node:http';
import https from 'node:https';
import { expect, onTestFinished, test, vi } from 'vitest';
import { WebSocket } from '../../src';
import { check, formatHtml, formatText, fuzz } from '../../src/fuzz';
import { acceptKey } from '../../src/handshake';
import { endpoint } from '../probe/endpoints';
import { makeCertificate } from '../support/certificate';
import { toyServer } from './fixtures/toy';

/** Accepts any request with this extension answer, and replies to the first frame with a close frame. */
const scripted =
  ({ extension, closeWith = (code) => code } = {}) =>
  (stream) =>
    stream.once('data', (request) => {
      const accept = acceptKey(/Key: (\S+)/.exec(request)?.[1] ?? '');
      const answer = extension && /Extensions/.test(request) ? `Sec-WebSocket-Extensions: ${extension}\r\n` : '';
      stream.write(
        `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n${answer}\r\n`,
      );
      stream.once('data', (frame) => {
        const code = closeWith(frame.length < 8 ? 1000 : frame.readUInt16BE(6) ^ frame.readUInt16BE(2));
        stream.end(Buffer.of(0x88, 2, code >> 8, code & 0xff));
      });
    });

/** The toy server, unless `refuse` takes the request. */
const picky = (pattern, refuse) => (stream) =>
  stream.once('data', (request) => {
    if (pattern.test(request)) return refuse(stream);
    toyServer()(stream);
    stream.unshift(request);
  });
const status = (code) => (stream) => stream.end(`HTTP/1.1 ${code} No\r\n\r\n`);

const withAnswer = (parameters) => scripted({ extension: `permessage-deflate${parameters}` });

test.each([
  ['close: code 5000', scripted(), 'advice', '6455 §7.4.2', /above 4999/],
  ['close: code 2000', scripted(), 'advice', '6455 §7.4.2', /reserved or unused/],
  ['close: code 1005', scripted({ closeWith: () => 1000 }), 'should', '6455 §10.7', /may not be sent/],
  ['compression: no parameters', scripted({ extension: 'x-other' }), 'must', '6455 §9', /not offered/],
  ['close: code 1000', scripted({ closeWith: () => 1006 }), 'must', '6455 §7.4.1', /sent the close code 1006/],
  ['close: code 1012', scripted({ closeWith: () => 1002 }), 'advice', '6455 §7.4.2', /IANA/],
  ['bits 1 on text', toyServer('fails with 1011'), 'should', '6455 §7.1.7', /1011 .* not 1002/],
  ['HTTP/1.0', scripted(), 'tolerated', '6455 §4.2.1', /breaks a MUST, but deployments rely on it/],
  ['no Host', scripted(), 'tolerated', '6455 §4.2.1', /breaks a MUST/],
  ['no Connection', scripted(), 'tolerated', '6455 §4.2.1', /breaks a MUST/],
  ['the method POST', picky(/^POST/, (stream) => stream.end()), 'must', '6455 §4.2.1', /instead of an HTTP error/],
  ['no Upgrade', picky(/^(?!.*\nUpgrade)/s, () => {}), 'advice', '6455 §4.2.1', /timeout of 300 ms/],
  ['ping: 1 bytes', toyServer('ignores pings'), 'must', '6455 §5.5.2', /timeout of 300 ms/],
  ['compression: server_max_window_bits=8', picky(/bits=8/, status(500)), 'must', '7692 §7', /valid offer .* 500/],
  ['two compression offers', picky(/, permessage/, status(400)), 'must', '7692 §7', /valid offer .* 400/],
  [
    'compression: server_max_window_bits=15',
    withAnswer(''),
    'must',
    '7692 §7.1.2.1 and RFC 6455 §9',
    /left out server_max_window_bits/,
  ],
  [
    'compression: server_max_window_bits=9',
    withAnswer('; server_max_window_bits=10'),
    'must',
    '7692 §7.1.2.1 and RFC 6455 §9',
    /larger/,
  ],
  ['compression: no parameters', withAnswer('; x'), 'must', '7692 §7.1 and RFC 6455 §9', /"x" is not defined/],
  ['offer with server_max_window_bits=7', withAnswer(''), 'must', '7692 §7', /must decline, since .* 8 to 15/],
])('"%s" gets the level that the RFC gives it, %#', async (only, target, level, section, message) => {
  const report = await check(target, { only, timeout: 300 });
  expect(report.cases[0].findings).toMatchObject([
    { level, section: `RFC ${section}`, message: expect.stringMatching(message) },
  ]);
  expect(report.ok).toBe(level !== 'must');
  expect(/our advice/.test(formatText(report))).toBe(level === 'advice');
});

test('repeating a close code that may not be sent breaks a MUST', async () => {
  const report = await check(scripted(), { only: 'close: code 1005' });
  expect(report.cases[0].findings.map(({ id, level }) => [id, level])).toEqual([
    ['accepted-reserved-close-code', 'should'],
    ['sent-reserved-close-code', 'must'],
  ]);
});

test('a 1007 that plain messages do not get is still a fault, also without echo', async () => {
  const report = await check(toyServer('checks each fragment alone'), { only: 'split at byte 2', timeout: 100 });
  expect(report.cases[0].findings).toMatchObject([{ id: 'refused-valid-frames-1007' }]);
});

test('a rate limit is a skip, and not taken for a server that has gone down', async () => {
  let requests = 0;
  const target = picky({ test: () => ++requests > 2 }, status(429));
  const report = await check(target, { only: ['ping: 0', 'ping: 1 bytes'] });
  expect(report).toMatchObject({ ok: true, counts: { passed: 1, skipped: 1 } });
});

test('a client is not offered a larger window than it named', async () => {
  const client = (url) => new WebSocket(url, { perMessageDeflate: { clientMaxWindowBits: 12 } }).on('error', () => {});
  const report = await check({ client }, { only: 'compression: client_max_window_bits=15', timeout: 20_000 });
  expect(report.cases[0].trace).toContainEqual({
    direction: 'sent',
    text: expect.stringMatching(/client_max_window_bits=12$/),
  });
  expect(report.ok).toBe(true);
});

test('text groups the cases of one cause, names skips, and wraps at 80 columns', async () => {
  const only = ['reserved: opcode', 'masking', 'compression: server_no_context_takeover; client_no_context_takeover'];
  expect(formatText(await check(toyServer('fails without a close frame'), { only }))).toMatchInlineSnapshot(`
    "WARN SHOULD (RFC 6455 §7.1.7): hung up on invalid data without a close frame
        - reserved: opcode 3
        - reserved: opcode 3 between messages
        - reserved: opcode 4
        - and 20 more in reserved (17), masking (3)
    SKIP 4 cases: compression was not agreed
        - compression: server_no_context_takeover; client_no_context_takeover
        - compression: server_no_context_takeover; client_no_context_takeover;
          server_max_window_bits=9; client_max_window_bits=9
        - compression: server_no_context_takeover; client_no_context_takeover;
          server_max_window_bits=12; client_max_window_bits=12
        - compression: server_no_context_takeover; client_no_context_takeover;
          server_max_window_bits=15; client_max_window_bits=15
    PASSED a server in memory: 1 passed, 0 failed, 23 warned, 4 skipped
    "
  `);
});

test('text accounts for every case of a large group of skips', async () => {
  const report = await check(toyServer(), { only: ['masking:', 'reserved: bits'] });
  const cases = report.cases.map((result) =>
    result.name.endsWith('on text') && result.name.startsWith('reserved')
      ? result
      : { ...result, status: 'skipped', skipped: 'why' },
  );
  expect(formatText({ ...report, cases }).split('\n', 5)).toEqual([
    'SKIP 10 cases: why',
    '    - reserved: bits 1 on a ping | bits 1 on a continuation | bits 2 on a ping |',
    '      bits 2 on a continuation | bits 4 on a ping | bits 4 on a continuation',
    '    - masking: all 4',
    expect.stringMatching(/^PASSED/),
  ]);
});

test('HTML has a cell for each case, which leads to its frames in both directions', async () => {
  const html = formatHtml(
    await check(toyServer('ignores reserved bits'), { only: ['ping: 0', 'bits 1 on text'], echo: true }),
  );
  expect(html).toMatch(/<a class="failed" href="#case-1".*<a class="passed" href="#case-2"/s);
  expect(html).toMatch(/id="case-2".*<td>ping &#60;&#62;<\/td><td><\/td>.*<td><\/td><td>pong &#60;&#62;<\/td>/);
  expect(html).not.toMatch(/<script|src=|href="[^#]/);
});

test('time ends a fuzz run, which passes, and a check, which does not', async () => {
  const timers = vi.spyOn(globalThis, 'setTimeout');
  onTestFinished(() => timers.mockRestore());
  const time = 3_600_000;
  const onProgress = ({ done }) => done === 3 && timers.mock.calls.findLast(([, ms]) => ms === time)[0]();
  expect(await fuzz(toyServer(), { time, onProgress })).toMatchObject({ ok: true, runs: 3, stopped: 'time' });
  const report = await check(toyServer(), { time, onProgress });
  expect(report).toMatchObject({ ok: false, stopped: 'time', counts: { passed: 3 } });
  expect(formatText(report)).toMatch(/the time was up.*^STOPPED/ms);
});

test('a signal ends a run even while it waits for the target', async () => {
  const stop = new AbortController();
  const target = picky(/POST/, () => stop.abort());
  const report = await check(target, { only: ['handshake: plain', 'POST'], signal: stop.signal, timeout: 3_600_000 });
  expect(report).toMatchObject({ ok: false, stopped: 'signal', counts: { passed: 1, skipped: 1 } });
});

test("the handshake goes only to the dialed stream, whatever has patched Node's HTTP clients", async () => {
  const certificate = makeCertificate();
  const { url } = await endpoint(undefined, {
    certificate,
    authorize: ({ headers }) => headers.authorization === 'secret',
  });
  const patched = [http, https].flatMap((module) => [vi.spyOn(module, 'request'), vi.spyOn(module, 'get')]);
  patched.push(vi.spyOn(http.Agent.prototype, 'addRequest'));
  onTestFinished(() => void vi.restoreAllMocks());
  const options = { only: 'handshake: plain', tls: { ca: certificate.cert }, headers: { Authorization: 'secret' } };
  expect((await check(url, options)).ok).toBe(true);
  for (const spy of patched) expect(spy).not.toHaveBeenCalled();
});
