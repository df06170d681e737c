import http from 'node:http';
import { expect, test } from 'vitest';
import { WebSocketServer } from 'ws';
import { closedPort, echo, endpoint } from '../probe/endpoints';
import { listen } from '../support/peer';
import { expectOneLine, run, TERMINAL } from './run';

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

test('an unreachable server is no pass', async () => {
  expectOneLine(await run(['check', `ws://127.0.0.1:${await closedPort()}`]), 3, /ECONNREFUSED/);
});
