import { readdirSync, readFileSync } from 'node:fs';
import http from 'node:http';
import { dirname, join } from 'node:path';
import { describe, expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { describeBrokenJson, readPrelude, readSamples } from '../../src/cli/commands/conformance/samples';
import { echo, endpoint } from '../probe/endpoints';
import { makeCertificate } from '../support/certificate';
import { listen } from '../support/peer';
import { needsPosix } from '../support/platform';
import { reservePort } from '../support/ports';
import { expectOneLine, file, run, start, TERMINAL } from './run';

async function lenientServer() {
  const server = http.createServer();
  new WebSocketServer({ server, skipUTF8Validation: true }).on('connection', (socket) => socket.on('error', () => {}));
  return `ws://127.0.0.1:${await listen(server)}`;
}

test('check passes a sound server, in each format, with the headers that it needs', async () => {
  const { url } = await endpoint(echo, { authorize: ({ headers }) => headers['x-key'] === 'k' });
  const args = ['check', url, '--echo', '--strict', '--only', 'ping', '-H', 'X-Key: k'];
  expect(await run(args)).toMatchObject({ code: 0, stdout: expect.stringMatching(/^PASSED/m), stderr: '' });
  expect((await run([...args, '--format', 'json'])).events).toMatchObject([{ kind: 'check', ok: true, strict: true }]);
  expect((await run([...args, '--format', 'junit'])).stdout).toMatch(/^<\?xml.*failures="0"/s);
  expect((await run(args, { env: TERMINAL })).stderr).toMatch(/ 1\/\d+ /);
});

test('check fails a server that breaks a MUST', async () => {
  const { code, stdout } = await run(['check', await lenientServer(), '--only', 'reason', '--timeout', '500ms']);
  expect(stdout).toMatch(/^FAIL .*^FAILED/ms);
  expect(code).toBe(1);
});

test('fuzz passes a sound server', async () => {
  const { code, stdout } = await run(['fuzz', (await endpoint()).url, '--seed', '-7', '--runs', '20', '--echo']);
  expect([code, stdout]).toEqual([0, expect.stringMatching(/PASSED.*seed -7, 20 runs/)]);
});

test('fuzz prints flags that replay its failure', { timeout: 60_000 }, async () => {
  const args = ['fuzz', await lenientServer(), '--timeout', '200ms'];
  const found = await run([...args, '--seed', '2']);
  const replayed = await run([...args, .../Replay with: (.*)/.exec(found.stdout)[1].split(' ')]);
  expect([found.code, replayed.code]).toEqual([1, 1]);
  expect(replayed.stdout).toContain(', 1 run,');
});

test('without fast-check, fuzz says what to install and check still works', async () => {
  const { url } = await endpoint();
  const env = { TEST_HIDE: 'fast-check' };
  expectOneLine(await run(['fuzz', url], { env }), 2, /npm install --save-dev fast-check/);
  expect((await run(['check', url, '--only', 'masking'], { env })).code).toBe(0);
});

// The preloaded resolver knows no such name, so nothing can be dialed either way.
test.each(['check', 'fuzz'])('%s takes a remote URL only with --allow-remote', async (command) => {
  expectOneLine(await run([command, 'ws://remote.test']), 2, /not a loopback address.*--allow-remote\.$/m);
  expectOneLine(await run([command, 'ws://remote.test', '--allow-remote']), 3, /ENOTFOUND/);
});

test('a failed connection is explained as stat explains it', async () => {
  const plain = (await endpoint()).url.replace('ws:', 'wss:');
  const untrusted = (await endpoint(echo, { certificate: makeCertificate() })).url;
  const cases = [
    ['check', `ws://127.0.0.1:${await reservePort()}`, /connection refused/],
    ['fuzz', plain, /use ws:\/\//],
    ['check', untrusted, /--insecure/],
  ];
  for (const [command, url, cause] of cases) {
    const [result, stat] = await Promise.all([run([command, url]), run(['stat', url])]);
    expectOneLine(result, 3, cause);
    expect(result.stderr).toBe(stat.stderr);
  }
});

test('one run prints text and writes every other format, and a baseline lets its failures pass', async () => {
  const path = (name) => join(folder, 'reports', name);
  const folder = dirname(file(''));
  const args = [
    'check',
    await lenientServer(),
    '--only',
    'a surrogate',
    '--only',
    'masking',
    '--baseline',
    path('known.json'),
  ];
  expectOneLine(await run(args), 2, /does not exist.*--update-baseline\.$/m);
  const reports = ['junit', 'json', 'html'].flatMap((format) => [`--${format}`, path(format)]);
  expect(await run([...args, '--update-baseline', ...reports])).toMatchObject({
    code: 0,
    stdout: expect.stringMatching(/^KNOWN.*^PASSED/ms),
  });
  expect(JSON.parse(readFileSync(path('json'), 'utf8')).counts).toMatchObject({ passed: 4, failed: 3 });
  expect(readFileSync(path('junit'), 'utf8')).toContain('tests="7" failures="0"');
  expect(readFileSync(path('html'), 'utf8')).toMatch(/^<!doctype html>/);
  expectOneLine(await run([...args, '--html', folder]), 2, /Cannot write --html/);
});

test('fuzz logs in, mutates the samples, and saves what it finds', async () => {
  const { url } = await endpoint(
    async (connection) => {
      if ((await connection.receive()) !== 'login s3cret') return connection.close(4401);
      for (;;) (await connection.receiveJson())?.user.toString();
    },
    { onError() {} },
  );
  const samples = file('{"user":"ann"}\r\n');
  const corpus = join(dirname(samples), 'corpus');
  const { code, stdout } = await run([
    'fuzz',
    url,
    '--messages',
    samples,
    '--prelude',
    'login s3cret',
    '--corpus',
    corpus,
    '--seed',
    '1',
    '--time',
    '20s',
  ]);
  expect([code, stdout]).toEqual([1, expect.stringMatching(/closed with 1011.*^ {2}text \{\}$.*Saved as/ms)]);
  expect(stdout + readFileSync(join(corpus, readdirSync(corpus)[0]), 'utf8')).not.toContain('s3cret');
});

test('a signal still prints the seed and the report so far', async () => {
  needsPosix('signals');
  let connections = 0;
  const { url } = await endpoint((connection) => {
    if (++connections === 10) child.kill('SIGTERM');
    return echo(connection);
  });
  const { child, done } = start(['fuzz', url, '--seed', '5', '--time', '1h']);
  expect(await done).toMatchObject({ code: 130, stdout: expect.stringMatching(/^STOPPED .*seed 5, \d+ runs/ms) });
});

describe('a file of samples', () => {
  const url = new URL('ws://127.0.0.1/chat');
  const read = (content) => readSamples(file(content), '--messages', url);
  const socket = (path, ...messages) => ({
    request: { url: `wss://app.test${path}?t=1` },
    _webSocketMessages: messages,
  });
  const har = (...entries) =>
    JSON.stringify({ log: { entries: [{ request: { url: 'https://app.test/' } }, ...entries] } }, null, 2);
  const sent = (data, opcode = 1) => ({ type: 'send', opcode, data });

  test.each([
    ['lines', '{"a":"é"}\n\n/nick ann\n', ['{"a":"é"}', '/nick ann']],
    ['UTF-16 from Windows', Buffer.from('\ufeff{"a":"é"}\r\n[1]\r\n', 'utf16le'), ['{"a":"é"}', '[1]']],
    ['one indented object', '{\n  "a": 1\n}\n', ['{\n  "a": 1\n}']],
    ['a message that looks like a HAR file', '{"log":{"level":1}}\n[1]', ['{"log":{"level":1}}', '[1]']],
    [
      'a HAR file, of which only what the page sent to this path counts',
      har(
        socket('/hot-reload', sent('x')),
        socket('/chat', sent('a\nb'), { ...sent('c'), type: 'receive' }, sent('AQI=', 2)),
      ),
      ['a\nb', Buffer.of(1, 2)],
    ],
    ['a HAR file from another path', har(socket('/live', sent('x'))), ['x']],
  ])('may hold %s', async (_name, content, messages) => expect(await read(content)).toEqual(messages));

  test.each([
    [' \n\n', /holds no message/],
    ['[\n{"a":1},\n{"a":2}\n]', /each message on a line of its own/],
    ['{\n"a":1\n}\n{\n"a":2\n}', /each message on a line of its own/],
    [har(), /no WebSocket message/],
    [har(socket('/chat', sent('x'))).slice(0, -9), /not a valid HAR file.*line \d+/],
  ])('is refused with the cause, %#', (content, cause) => expect(read(content)).rejects.toThrow(cause));

  test('gets a warning for a slip in its JSON', () => {
    expect(describeBrokenJson(['hello', '{"a":1}\x1e'])).toBeUndefined();
    expect(describeBrokenJson(['{"a":1,}'])).toMatch(/looks like JSON, but is not: .* column 8/);
  });

  test('can be a prelude', async () => {
    const path = file('a\nb\n');
    expect(await readPrelude(['x', `@${path}`, path, '@@y'], url)).toEqual(['x', 'a', 'b', 'a', 'b', '@y']);
  });
});
