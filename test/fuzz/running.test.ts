// Options, errors, shrinking, replay and reports.
import { execFileSync } from 'node:child_process';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import { createServer } from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { build } from 'rolldown';
import { describe, expect, onTestFinished, test } from 'vitest';
import { allowedUrl, check, formatHtml, formatJson, formatJunit, formatText, fuzz } from '../../src/fuzz';
import { resolveTarget } from '../../src/fuzz/target/target';
import { reservePort } from '../support/ports';
import { toyServer } from './fixtures/toy';

const withCode = (code) => expect.objectContaining({ code });

describe('the loopback rule', () => {
  test.each([
    'localhost',
    'LOCALHOST:80',
    '127.0.0.1:1',
    '127.9.8.7',
    '0x7f.1',
    '[::1]',
    '[0:0::1]',
    '[::ffff:127.0.0.1]',
  ])('lets %s through', (host) => expect(allowedUrl(`ws://${host}/`)).toEqual(new URL(`ws://${host}/`)));

  test.each([
    'example.invalid',
    '192.0.2.1',
    '0.0.0.0',
    '[::]',
    '[::ffff:192.0.2.1]',
    '[::ffff:7f:1]',
    '127.0.0.1.example.invalid',
    'localhost.example.invalid',
    'localhost@example.invalid',
    'example.invalid#@localhost',
  ])('stops %s, unless allowRemote is true', (host) => {
    const url = `wss://${host}`;
    expect(() => allowedUrl(url)).toThrow(withCode('ERR_FUZZ_REMOTE_TARGET'));
    expect(() => allowedUrl(url, { allowRemote: 'false' })).toThrow(/--allow-remote/);
    expect(allowedUrl(url, { allowRemote: true }).protocol).toBe('wss:');
  });

  test('is applied where check() and fuzz() take their target, which dials nothing', () => {
    expect(() => resolveTarget('ws://example.invalid', {})).toThrow(withCode('ERR_FUZZ_REMOTE_TARGET'));
    expect(resolveTarget('ws://example.invalid', { allowRemote: true }).label).toBe('ws://example.invalid/');
  });

  test.each(['http://localhost', 'localhost:80', '', undefined])('takes %s for no target at all', (url) => {
    expect(() => allowedUrl(url, { allowRemote: true })).toThrow(withCode('ERR_FUZZ_INVALID_TARGET'));
  });
});

describe('a failure', () => {
  const server = toyServer('checks each fragment alone');

  test('shrinks to two fragments, is the same every time, and can be replayed', async () => {
    const report = await fuzz(server, { seed: 7, echo: true });
    expect(report.failure.frames).toHaveLength(2);
    expect(report.failure.chunks).toEqual([]);
    expect((await fuzz(server, { seed: 7, echo: true })).failure).toEqual(report.failure);

    const replay = { seed: 7, echo: true, replay: report.failure.replay };
    expect(await fuzz(server, replay)).toMatchObject({ runs: 1, failure: report.failure });
    expect(await fuzz(toyServer(), replay)).toMatchObject({ runs: 1, ok: true });
  });

  test('is printed as frames and hex, with the way to replay it', async () => {
    const report = await fuzz(toyServer('takes stray continuations'), { seed: 1 });
    const text = formatText(report);
    expect(text).toMatch(/^ {2}continuation (unfinished )?<>\n {4}[08]0 80 5a c3 96 e1$/m);
    expect(text).toContain(`--seed=1 --replay=${report.failure.replay}\n`);
    expect(formatJunit(report)).toContain('tests="1" failures="1"');
    expect(JSON.parse(formatJson(report))).toEqual(report);
  });

  test('of a server that goes down names the conversation that it died of', async () => {
    let connections = 0;
    const dying = createServer((socket) => {
      toyServer()(socket);
      if (++connections === 6) dying.close();
    });
    await once(dying.listen(await reservePort(), '127.0.0.1'), 'listening');
    const report = await fuzz(`ws://127.0.0.1:${dying.address().port}`, { seed: 1 });
    expect(report).toMatchObject({ ok: false, runs: 5, failure: { replay: '4' } });
    expect(report.failure.findings[0].message).toMatch(/stopped accepting connections/);
  });
});

describe('reports', () => {
  test("a peer's text cannot drive a terminal or break the XML or HTML", async () => {
    const report = await check(toyServer('invents a subprotocol'), { only: 'handshake: plain' });
    expect(report.cases[0].findings[0].message).toContain('\x1b[2J\x9b<&>]]>');
    report.cases[0].findings[0].message += '\n\u202e\u2028\ud800\uffff';

    expect(formatText(report).replace(/\n +/g, ' ')).toContain(
      '"\\u001b[2J\\u009b<&>]]>", which was not offered\\u000a\\u202e\\u2028\\ud800\\uffff',
    );
    expect(formatHtml(report)).toContain('&#34;\\u001b[2J\\u009b&#60;&#38;&#62;]]&#62;&#34;');
    expect(formatJunit(report)).toContain('&#34;\\u001b[2J\\u009b&#60;&#38;&#62;]]&#62;&#34;');
    expect(JSON.parse(formatJson(report))).toEqual(report);
    for (const format of [formatText, formatJunit, formatJson]) expect(format(report)).toMatch(/^[ -~§\n]+$/);
  });

  test('JUnit counts a missed SHOULD as a failure only in a strict run', async () => {
    const junit = async (strict) => formatJunit(await check(toyServer('fails with 1011'), { only: 'masking', strict }));
    expect(await junit(false)).toMatch(/tests="4" failures="0".*<system-out>SHOULD/s);
    expect(await junit(true)).toMatch(/tests="4" failures="3".*<failure message="SHOULD/s);
  });

  test('fuzz() reports its progress, and does not swallow what the listener throws', async () => {
    const seen = [];
    await fuzz(toyServer(), { runs: 2, seed: 1, onProgress: (progress) => seen.push(progress) });
    expect(seen).toEqual([1, 2].map((done) => ({ done, total: 2, shrinking: false })));
    const onProgress = () => {
      throw new Error('enough');
    };
    await expect(fuzz(toyServer(), { onProgress })).rejects.toThrow('enough');
  });
});

describe('what keeps the kit from its job is thrown', () => {
  test.each([
    [fuzz, { runs: 0 }],
    [fuzz, { seed: Number.NaN }],
    [fuzz, { replay: '1' }],
    [fuzz, { seed: 1, replay: 'x' }],
    [fuzz, { seed: 1, replay: '0:99999999' }],
    [fuzz, { seed: 1, replay: '0:99999999:0' }],
    [fuzz, { messages: [] }],
    [fuzz, { messages: 'hello' }],
    [fuzz, { messages: [{ type: 'join' }] }],
    [fuzz, { prelude: [1] }],
    [fuzz, { time: 0 }],
    [check, { updateBaseline: true }],
    [check, { only: ['ping', 'no such case'] }],
    [check, { timeout: -1 }],
    [check, { only: 'no such case' }],
    [check, { path: '/ HTTP/1.1\r\nA: b' }],
  ])('a bad option, %#', async (run, options) => {
    await expect(run(toyServer(), options)).rejects.toThrow(withCode('ERR_FUZZ_INVALID_OPTION'));
  });

  test('a header with a line break', async () => {
    await expect(check(toyServer(), { headers: { a: 'b\r\nc: d' } })).rejects.toThrow(withCode('ERR_INVALID_CHAR'));
  });

  const broken = () => {
    throw new Error('out of order');
  };

  test.each([
    ['a server that throws', broken, /out of order/],
    ['a client that throws', { client: broken }, /did not connect.*out of order/],
    ['a silent server', () => {}, /nothing came within the timeout of 200 ms/],
    ['a plain HTTP server', (stream) => stream.end('HTTP/1.1 404 \x1b[2J\r\n\r\n'), /404 \\u001b/],
    ['an endless head', (stream) => stream.write(Buffer.alloc(100_000, 'a')), /no HTTP message/],
  ])('%s', async (_name, target, message) => {
    const error = await check(target, { timeout: 200 }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'ERR_FUZZ_UNREACHABLE', message: expect.stringMatching(message) });
  });

  test('a missing fast-check, which only fuzz() and the arbitraries need', async () => {
    const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
    onTestFinished(() => rmSync(folder, { recursive: true }));
    const input = { kit: 'src/fuzz/index.ts', toy: 'test/fuzz/fixtures/toy.ts' };
    await build({ input, platform: 'node', external: ['fast-check'], output: { dir: folder, format: 'cjs' } });
    const script = `
      const { check, fuzz } = require('./kit');
      const server = require('./toy').toyServer();
      check(server, { only: 'ping' })
        .then(({ ok }) => fuzz(server).catch(({ code, message }) => console.log(ok, code, message)));`;
    const output = execFileSync(process.execPath, ['-e', script], { cwd: folder, env: {}, encoding: 'utf8' });
    expect(output).toMatch(/^true ERR_FUZZ_FAST_CHECK_MISSING .*npm install --save-dev fast-check/);
  });
});
