// The prompt of `framewire connect` in a real terminal. tmux types the keys, and shows what is on the screen.
import { execFile } from 'node:child_process';
import { mkdtempSync, rmSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { promisify } from 'node:util';
import { expect, onTestFinished, test } from 'vitest';
import { file } from '../cli/run';
import { echo, endpoint } from '../probe/endpoints';

const CLI = join(import.meta.dirname, '../../dist/cli.js');
const PATIENT = { timeout: 20_000, interval: 30 };

/** Runs `framewire ARGS` in a terminal of 80 columns, with a tmux server of its own. `then` runs with job control. */
async function terminal(args, then = '') {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  const tmux = async (...words) =>
    (await promisify(execFile)('tmux', ['-u', '-f', '/dev/null', '-S', join(folder, 'tmux'), ...words])).stdout;
  const script = `${then && 'set -m; '}"$0" "$1" ${args}; ${then} echo "exit $?"; read line`;
  await tmux('new-session', '-d', '-x', '80', '-y', '50', 'sh', '-c', script, process.execPath, CLI);
  onTestFinished(() => tmux('kill-session').finally(() => rmSync(folder, { recursive: true })));
  const screen = async () => (await tmux('capture-pane', '-p')).trimEnd();
  return {
    screen,
    type: (...keys) => tmux('send-keys', ...keys),
    paste: (text) => tmux('load-buffer', file(text), ';', 'paste-buffer', '-p'),
    shows: (expected) => expect.poll(screen, PATIENT).toMatch(expected),
  };
}

async function connected(flags = '', ready = /\n>$/) {
  const received = [];
  let peer;
  const { url } = await endpoint(async (connection) => {
    peer = connection;
    for await (const message of connection) {
      received.push(message);
      await connection.send(`got ${received.length}`);
    }
  });
  const session = await terminal(`connect ${url} ${flags}`);
  await session.shows(ready);
  return { ...session, received, peer };
}

test('lines can be edited and recalled, and Ctrl-D closes', async () => {
  const { type, shows, received, peer } = await connected('--text first', /< got 1\n>$/);
  await type('ho', 'Left', 'ell', 'Enter');
  await shows(/> hello\n< got 2\n>$/);
  await type('Up', '!', 'Enter', 'C-d');
  await shows(/< got 3\nexit 0$/);
  expect([received, await peer.closed]).toMatchObject([['first', 'hello', 'hello!'], { code: 1000, clean: true }]);
});

test('what arrives goes above a line that is being typed, even one that has wrapped', async () => {
  const { type, shows, received, peer } = await connected('--show-pings');
  await type('x'.repeat(100));
  await shows(/\nx{22}$/);
  await peer.send('news\x1b[2J');
  await peer.sendFrame({ opcode: 9, payload: 'there?' });
  await shows(/Ctrl-D closes.\n< news\\u001b\[2J\nReceived a ping "there\?"\n> x{78}\nx{22}$/);
  await type('Enter');
  await shows(/< got 1\n>$/);
  expect(received).toEqual(['x'.repeat(100)]);
});

test('a pasted block of JSON is one message, and one entry in the history', async () => {
  const { type, paste, shows, received } = await connected();
  const block = '{\n\t"a": "}",\n\n  "b": [\n    1\n  ]\n}';
  await paste(block);
  await shows(/… }$/);
  expect(received).toEqual([]);
  await type('Enter');
  await shows(/< got 1\n>$/);
  await type('Up', 'Enter');
  const long = JSON.stringify(
    Array.from({ length: 1000 }, (_, id) => ({ id })),
    null,
    2,
  );
  await paste(`${long}\none\n[\n1,\n]\n`);
  await shows(/not JSON: unexpected "]" at line 3, column 1/);
  await shows(/< got 5\n>$/);
  expect(received).toEqual([block, '{ "a": "}", "b": [ 1 ] }', long, 'one', '[\n1,\n]']);
});

test('an empty line sends an unfinished block, and Ctrl-C drops it before it closes', async () => {
  const { type, shows, received } = await connected();
  await type('{"a":', 'Enter');
  await shows(/\n…$/);
  await type('Enter');
  await shows(/< got 1\n>$/);
  await type('[', 'Enter', '1', 'C-c');
  await shows(/> \[\n>$/);
  await type('C-c');
  await shows(/exit 0$/);
  expect(received).toEqual(['{"a":']);
});

test('commands ping, send a file and close, and a mistake leaves the prompt open', async () => {
  const { type, shows, received, peer } = await connected();
  await type('/help', 'Enter', '/ping', 'Enter');
  await shows(/\/close \[CODE.*Received a pong after [\d.]+ ms\n>$/s);
  await type('/binary /no/such/file', 'Enter', `/binary ${file(Buffer.of(0, 255))}`, 'Enter', '/join a', 'Enter');
  await shows(/no such file.*< got 2\n>$/s);
  await type('/close 4001 done', 'Enter');
  await shows(/done\nexit 0$/);
  expect([received, await peer.closed]).toMatchObject([[Buffer.of(0, 255), '/join a'], { code: 4001, reason: 'done' }]);
});

test('the prompt goes on after Ctrl-Z and fg', async () => {
  const { url } = await endpoint(echo);
  const { type, shows } = await terminal(`connect ${url}`, 'echo suspended; fg;');
  await shows(/\n>$/);
  await type('C-z');
  await shows(/suspended.*\n>$/s);
  await type('back', 'Enter');
  await shows(/< back\n>$/);
  await type('C-c');
  await shows(/exit 0$/);
});

test('commands and blocks also work while the output goes into a pipe', async () => {
  const { type, shows, received, peer } = await connected('| cat', /Connected/);
  await type('[', 'Enter', ']', 'Enter', '/close 4002', 'Enter');
  await shows(/exit 0$/);
  expect([received, (await peer.closed).code]).toEqual([['[\n]'], 4002]);
});

test('a close by the server ends the prompt, and its error wraps between words', async () => {
  const { shows, screen, peer } = await connected();
  await peer.close(4000, 'wordy '.repeat(20).trim());
  await shows(/exit 1$/);
  expect((await screen()).match(/\bwordy\b/g)).toHaveLength(20);
  expect(await screen()).toMatch(/\nframewire: .*wordy\n {11}wordy/);
});
