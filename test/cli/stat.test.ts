import { describe, expect, test } from 'vitest';
import { DELAY, echo, endpoint, expectDelayIn, proxy, slowIn } from '../probe/endpoints';
import { makeCertificate } from '../support/certificate';
import { rawServer } from '../support/peer';
import { needsPosix } from '../support/platform';
import { reservePort } from '../support/ports';
import { expectOneLine, file, run, start, TERMINAL } from './run';

describe('a planted delay shows up in', () => {
  test('dnsLookup', async () => {
    const { port } = await endpoint();
    const { events } = await run([`ws://localhost:${port}`, '--format=json'], { env: { TEST_DNS_DELAY: DELAY } });
    expectDelayIn('dnsLookup', events[0].timings);
  });

  test.each(Object.keys(slowIn))('%s', async (phase) => {
    const { url, ca, proxy } = await slowIn[phase]();
    const flags = [...(ca ? ['--ca', file(ca)] : []), ...(proxy ? ['--proxy', proxy] : [])];
    const { events, code } = await run(['stat', url, '--text', 'hi', '--format', 'json', ...flags]);
    expectDelayIn(phase, events[0].timings);
    expect(code).toBe(0);
  });

  test('the longest bar of the timeline', async () => {
    const { stdout } = await run([(await slowIn.messageRoundTrip()).url, '--text', 'hi']);
    const [longest] = stdout.split('\n').sort((one, other) => other.split('█').length - one.split('█').length);
    expect(longest).toContain('Message round trip');
  });
});

describe('output', () => {
  test('a bare host means wss, and -vv fits 80 columns and hides credentials', async () => {
    const { port, ca } = await endpoint(echo, { certificate: makeCertificate() });
    const args = [`ada:hunter2@localhost:${port}`, '--ca', file(ca), '-vv', '-c', '5', '-H', 'Cookie: hunter2'];
    const { stdout, stderr, code } = await run(args);
    expect([code, stderr]).toEqual([0, '']);
    for (const part of [`wss://localhost:${port}/`, 'TLS handshake', 'ECDSA-SHA256', 'Response 101', '5 round trips']) {
      expect(stdout).toContain(part);
    }
    expect(stdout).toMatch(/min +mean +p50 +p90 +p99 +max/);
    expect(stdout).toMatch(/authorization: \(hidden\)\n {2}cookie: \(hidden\)/);
    expect(stdout).not.toContain('hunter2');
    expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
  });

  test('-q and raw print only the reply', async () => {
    const { url } = await endpoint();
    expect((await run([url, '--text', 'a\nb', '-q'])).stdout).toBe('a\nb\n');
    expect((await run([url, '--text', 'a\tb', '--format', 'raw'])).stdout).toBe('a\tb\n');
    expect(await run([url, '-q'])).toMatchObject({ code: 0, stdout: '', stderr: '' });
    expect((await run([url, '--format', 'raw'])).stdout).toMatch(/^[\d.]+\n$/);
  });

  test('JSON has the documented fields', async () => {
    const { url } = await endpoint((connection) => connection.receive().then(() => connection.send(Buffer.of(255))));
    const { events } = await run([url, '--text', '', '--format', 'json']);
    expect(events).toHaveLength(1);
    expect(Object.keys(events[0]).sort().join(' ')).toBe(
      'close cumulative extensions localAddress protocol redirectedFrom remoteAddress reply requestHeaders ' +
        'responseHeaders roundTrips status time timings type url',
    );
    expect(events[0]).toMatchObject({ type: 'measurement', reply: { bytes: 1, encoding: 'base64', data: '/w==' } });
  });

  test('colour is for a terminal, unless NO_COLOR is set', async () => {
    const { url } = await endpoint();
    expect((await run([url], { env: TERMINAL })).stdout).toContain('\x1b[');
    expect((await run([url], { env: { ...TERMINAL, NO_COLOR: '1' } })).stdout).not.toContain('\x1b');
    expect((await run([url], { env: { TERM: 'xterm' } })).stdout).not.toContain('\x1b');
  });

  test('a reply far larger than a pipe is not cut short', async () => {
    const text = 'x'.repeat(3_000_000);
    const { stdout } = await run([(await endpoint()).url, '--text', '@-', '-q'], { input: text });
    expect(stdout.length).toBe(text.length + 1);
  });
});

describe('the request', () => {
  test('carries headers, subprotocols and origin to the address from --resolve', async () => {
    const { port } = await endpoint(
      (connection) => connection.receive().then(() => connection.sendJson(connection.headers)),
      { protocols: 'b' },
    );
    const { stdout } = await run([
      ...[`ws://app.test:${port}`, '--resolve', `APP.test:${port}:127.0.0.1`, '--text', 'x', '-q'],
      ...['-H', 'X-A: 1', '-H', 'x-a:2', '-H', 'Cookie: a=1', '-H', 'Cookie: b=2'],
      ...['--protocol', 'a', '-H', 'Sec-WebSocket-Protocol: b', '--origin', 'https://app.test'],
    ]);
    expect(JSON.parse(stdout)).toMatchObject({
      host: `app.test:${port}`,
      'x-a': '1, 2',
      cookie: 'a=1; b=2',
      origin: 'https://app.test',
      'sec-websocket-protocol': expect.stringMatching(/^a, ?b$/),
    });
  });

  test('a JSON-RPC call waits for its own answer', async () => {
    const { url } = await endpoint(async (connection) => {
      await connection.sendJson({ jsonrpc: '2.0', method: 'tick' });
      await echo(connection);
    });
    const { stdout } = await run([url, '--rpc-method', 'sum', '--rpc-params', '[12345678901234567890]', '-q']);
    expect(stdout).toBe('{"jsonrpc":"2.0","id":1,"method":"sum","params":[12345678901234567890]}\n');
  });

  test('--skip and --match find the reply behind a greeting', async () => {
    const { url } = await endpoint(async (connection) => {
      for (const greeting of ['welcome', 'news']) await connection.send(greeting);
      await echo(connection);
    });
    expect((await run([url, '--text', 'hi', '--skip', '2', '--count', '3', '-q'])).stdout).toBe('hi\n');
    expect((await run([url, '--text', 'hi', '--match', 'hi', '-q'])).stdout).toBe('hi\n');
  });

  test('--compress shows what the server agreed to', async () => {
    const { url } = await endpoint(echo, {
      perMessageDeflate: { serverNoContextTakeover: true, serverMaxWindowBits: 10 },
    });
    const { stdout } = await run([url, '--compress', '--text', 'hi']);
    expect(stdout).toMatch(
      /Compression {2}permessage-deflate; server_no_context_takeover;\n +server_max_window_bits=10/,
    );
    expect((await run([(await endpoint()).url, '--compress'])).stdout).toContain('declined by the server');
  });

  test('goes through a proxy from the flag or the environment', async () => {
    const { url, port } = await endpoint(echo, { certificate: makeCertificate() });
    const via = await proxy();
    expect((await run([url, '-k', '--proxy', via.url.replace('//', '//ada:pw@')])).code).toBe(0);
    expect((await run([url, '-k', '--proxy', 'env'], { env: { HTTPS_PROXY: via.url } })).code).toBe(0);
    expect(via.requests.map(({ url, headers }) => [url, headers['proxy-authorization']])).toEqual([
      [`localhost:${port}`, `Basic ${btoa('ada:pw')}`],
      [`localhost:${port}`, undefined],
    ]);
  });
});

describe('one line names the cause of', () => {
  test('an unknown host', async () => expectOneLine(await run(['nowhere.test']), 3, /nowhere.test: no such host/));

  test('a refused connection', async () => {
    expectOneLine(await run([`ws://127.0.0.1:${await reservePort()}`]), 3, /connection refused/);
  });

  test('an expired certificate, which --insecure lets pass', async () => {
    const { url, ca } = await endpoint(echo, { certificate: makeCertificate({ expired: true }) });
    expectOneLine(await run([url, '--ca', file(ca)]), 3, /certificate has expired/);
    expect((await run([url, '--insecure'])).stdout).toMatch(/expired 1 day ago\n +not trusted/);
  });

  test('an untrusted certificate', async () => {
    const { url } = await endpoint(echo, { certificate: makeCertificate() });
    expectOneLine(await run([url]), 3, /self-signed.*--ca FILE/);
  });

  test('the wrong scheme', async () => {
    expectOneLine(await run([`127.0.0.1:${(await endpoint()).port}`]), 3, /use ws:\/\//);
    const { port } = await endpoint(echo, { certificate: makeCertificate() });
    expectOneLine(await run([`ws://127.0.0.1:${port}`]), 3, /use wss:\/\//);
  });

  test('a 401, which JSON and -v tell more about', async () => {
    const { url } = await endpoint(echo, { authorize: () => ({ status: 401, body: 'token expired\n' }) });
    expectOneLine(await run([url]), 3, /401 Unauthorized: token expired/);
    const { events } = await run([url, '--format', 'json']);
    expect(events).toMatchObject([{ type: 'error', code: 'ERR_UNEXPECTED_STATUS', phase: 'wsHandshake', status: 401 }]);
    expect((await run([url, '-v'])).stdout).toMatch(/WebSocket handshake.*failed/);
  });

  test('a proxy that refuses', async () => {
    const via = await proxy({ status: 407 });
    expectOneLine(await run([(await endpoint()).url, '--proxy', via.url]), 3, /proxy.*407/);
  });

  test('a look-up that hangs', async () => {
    const result = await run(['localhost', '--timeout', '100ms'], { env: { TEST_DNS_DELAY: 600_000 } });
    expectOneLine(result, 3, /within 100 ms: the DNS lookup did not finish/);
  });

  test('a missing reply', async () => {
    expectOneLine(await run([(await rawServer()).url, '--text', 'x', '--timeout', '1.5']), 1, /No reply.*1500 ms/);
  });

  test('a reply that is too long', async () => {
    expectOneLine(await run([(await endpoint()).url, '--text', 'hello', '--max-payload', '4']), 1, /--max-payload/);
  });
});

test('Ctrl-C before a result exits with 130', async () => {
  needsPosix('signals');
  const { url, accepted } = await rawServer();
  const { child, done } = start([url]);
  await (await accepted).next();
  child.kill('SIGINT');
  expect(await done).toMatchObject({ code: 130, stdout: '', stderr: '' });
});
