import { readdirSync, readFileSync } from 'node:fs';
import { expect, test } from 'vitest';
import { Args } from '../../src/cli/input/args';
import { targetUrl } from '../../src/cli/input/url';
import { expectOneLine, run } from './run';

const read = (path) => readFileSync(new URL(`../../${path}`, import.meta.url), 'utf8');
const MANUAL = readdirSync(new URL('../../docs', import.meta.url))
  .filter((name) => name.endsWith('.md'))
  .map((name) => read(`docs/${name}`))
  .join('\n');

test('--version and --help', async () => {
  expect((await run(['--version'])).stdout).toBe(`${JSON.parse(read('package.json')).version}\n`);
  expect(await run(['--help'])).toMatchObject({ code: 0, stdout: expect.stringContaining('Commands') });
  expect(await run([])).toMatchObject({ code: 2, stdout: '', stderr: expect.stringContaining('Commands') });
});

test.each(['stat', 'stream', 'ping', 'connect', 'echo', 'check', 'fuzz'])(
  'the help of %s fits 80 columns, and the manual has its flags',
  async (command) => {
    const { code, stdout } = await run([command, '--help']);
    expect(code).toBe(0);
    expect(stdout).toContain(`framewire ${command}`);
    expect(stdout.split('\n').filter((line) => line.length > 80)).toEqual([]);
    const documented = MANUAL.match(/--[a-z-]+/g);
    expect(stdout.match(/--[a-z-]+/g).filter((flag) => !documented.includes(flag))).toEqual([]);
  },
);

test.each([
  ['localhost --cuont 2', /Unknown flag --cuont. Did you mean --count\?/],
  ['localhost --constructor', /Unknown flag --constructor/],
  ['strem localhost', /Unknown command "strem". Did you mean stream\?/],
  ['listen 8080', /Unknown command "listen". Did you mean echo\?/],
  ['-c ws://localhost', /For wscat's -c, use framewire connect URL/],
  ['--listen 8080', /For wscat's --listen, use framewire echo --port N/],
  ['connect localhost -x hello', /Unknown flag -x. For wscat's -x, use --text/],
  ['-v stream localhost', /The command goes first/],
  ['stream', /A URL is missing/],
  ['echo 8080', /Unexpected argument "8080"/],
  ['echo --host=', /--host needs an address/],
  ['ftp://localhost', /protocol must be/],
  ['localhost:99999', /Invalid URL/],
  ['localhost --text --count', /--text needs a value/],
  ['localhost --insecure=no', /--insecure takes no value/],
  ['localhost --count 0', /--count takes a whole number of at least 1/],
  ['localhost --timeout soon', /--timeout takes a time/],
  ['localhost --format xml', /--format takes text, json or raw/],
  ['localhost -H oops', /-H takes a name/],
  ['localhost -H A:1\r\nB:2', /control character/],
  ['localhost --protocol a/b', /not a valid subprotocol/],
  ['localhost --resolve localhost:443', /HOST:PORT:ADDRESS/],
  ['localhost --proxy socks5://localhost', /--proxy takes/],
  ['localhost --text a --rpc-method b', /cannot be used together/],
  ['localhost --rpc-method b --rpc-params 1', /array or object/],
  ['localhost --buffer 1', /--buffer needs --subscribe/],
  ['localhost --text @/no/such/file', /no such file/],
  ['localhost --rpc-method b --rpc-params [1,]', /unexpected "]" at line 1, column 4/],
  ['localhost --skip 1', /--skip needs --text/],
  ['localhost --auth ada', /--auth takes USER:PASSWORD/],
  ['localhost --proxy 3128', /not a host.*http:\/\/localhost:3128/],
  ['echo --host 8080', /not a host.*--port 8080/],
])('framewire %j is refused in one line', async (line, cause) => expectOneLine(await run(line.split(' ')), 2, cause));

test.each([
  ['example.com', 'wss://example.com/'],
  ['example.com:8443/a?next=http://b', 'wss://example.com:8443/a?next=http://b'],
  ['[::1]:80', 'wss://[::1]:80/'],
  ['ws:8080', 'wss://ws:8080/'],
  ['http://example.com', 'ws://example.com/'],
  ['ws+unix:/tmp/a.sock:/b', 'ws+unix:/tmp/a.sock:/b'],
])('%s means %s', (typed, url) => expect(targetUrl(typed).href).toBe(url));

test('times take a unit, and are seconds without one', () => {
  const parse = (text) => new Args(['--time', text], { time: { value: 'TIME' } }).duration('time');
  expect(['250ms', '1.1s', '2m', '1h', '3', '0', '0.1ms'].map(parse)).toEqual([250, 1100, 120e3, 3600e3, 3000, 0, 1]);
});
