import { setTimeout as sleep } from 'node:timers/promises';
import { expect, test } from 'vitest';
import { echo, endpoint } from '../probe/endpoints';
import { rawServer, text } from '../support/peer';
import { needsPosix } from '../support/platform';
import { run, start } from './run';

/** An endless feed. `closed` tells how its client left. */
async function feed() {
  let report;
  const closed = new Promise((resolve) => {
    report = resolve;
  });
  const { url } = await endpoint(async (connection) => {
    report(connection.closed);
    for (let sent = 0; ; sent++) await connection.send(await sleep(5, `tick ${sent}`));
  });
  return { url, closed };
}

test('sends each --text, prints a line for each message, and sums up on stderr', async () => {
  const { url } = await endpoint();
  const { code, stdout, stderr } = await run(['stream', url, '--text', 'a\nb', '--text', 'é', '--count', '2']);
  expect(stdout).toMatch(/^[\d:.]{12} a\\nb\n[\d:.]{12} é\n$/);
  expect(stderr).toMatch(/2 messages, 5 bytes in .*mean gap/);
  expect(code).toBe(0);
});

test.each([
  ['stream --once', 'tick 0\n'],
  ['stat --subscribe-once', 'tick 0\n'],
  ['stat --subscribe --count 2 --buffer 1', 'tick 0\ntick 1\n'],
])('%s', async (line, stdout) => {
  const { url, closed } = await feed();
  expect(await run([...line.split(' '), url, '-q'])).toMatchObject({ code: 0, stdout, stderr: '' });
  expect(await closed).toMatchObject({ code: 1000, clean: true });
});

test('prints summaries as it goes, and Ctrl-C closes cleanly with the last', async () => {
  needsPosix('signals');
  const { url, closed } = await feed();
  const { child, done, printed } = start(['stream', url, '--count=0', '--summary-interval=30ms', '--format=json']);
  await printed(/"final":false.*meanGap/);
  child.kill('SIGINT');
  const { code, events } = await done;
  const messages = events.filter(({ type }) => type === 'message');
  expect(events[0]).toMatchObject({ type: 'open', url, timings: { wsHandshake: expect.any(Number) } });
  expect(events.at(-1)).toMatchObject({
    type: 'summary',
    final: true,
    messages: messages.length,
    bytes: messages.reduce((sum, { data }) => sum + data.length, 0),
    timings: { connectionClose: expect.any(Number) },
    close: { code: 1000, clean: true },
  });
  expect([code, (await closed).clean]).toEqual([0, true]);
});

test.each(['stream', 'connect', 'ping -i 10ms'])('%s ends quietly when its pipe is closed', async (line) => {
  const { url, closed } = await feed();
  const { child, done, printed } = start([...line.split(' '), url, '--format', 'json']);
  await printed(/message|pong/);
  child.stdout.destroy();
  expect(await done).toMatchObject({ code: 0, stderr: '' });
  expect(await closed).toMatchObject({ code: 1000, clean: true });
});

test("the exit code tells the server's goodbye from its failure", async () => {
  const closing = async (code) => (await endpoint((connection) => connection.close(code, 'why'))).url;
  expect((await run(['stream', await closing(1001)])).code).toBe(0);
  expect(await run(['stream', await closing(1011), '-q'])).toMatchObject({
    code: 1,
    stderr: expect.stringMatching(/^framewire: .*1011.*why.*\n$/),
  });
  expect(await run(['stream', await closing(1000), '--once'])).toMatchObject({
    code: 1,
    stderr: expect.stringContaining('after 0 of 1 message'),
  });
  const { url, accepted } = await rawServer({ early: [text('last')] });
  accepted.then((peer) => peer.socket.end());
  expect(await run(['stream', url, '-q'])).toMatchObject({
    code: 1,
    stdout: 'last\n',
    stderr: expect.stringContaining('1006'),
  });
});

test('--once gives up after --timeout', async () => {
  const { url } = await endpoint(echo);
  const { code, events } = await run(['stream', url, '--once', '--timeout', '1500ms', '--format', 'json']);
  expect([code, events.at(-1).code]).toEqual([1, 'ERR_READ_TIMEOUT']);
});
