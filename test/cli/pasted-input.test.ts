import { dirname } from 'node:path';
import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import { Args } from '../../src/cli/input/args';
import { DIAL_FLAGS, dialOptions } from '../../src/cli/input/dial-flags';
import { describeJsonFault, findJsonFault } from '../../src/cli/input/json-syntax';
import { targetUrl } from '../../src/cli/input/url';
import { echo, endpoint } from '../probe/endpoints';
import { KEY } from '../support/peer';
import { runs } from '../support/seeds';
import { file, run } from './run';

async function optionsOf(...argv) {
  const args = new Args(argv, DIAL_FLAGS);
  await args.expand();
  return dialOptions(args, new URL('ws://localhost'));
}

test.each([
  ' ws://a/b\n',
  '"ws://a/b"',
  "' ws://a/b '",
  '`ws://a/b`',
  '“ws://a/b”',
  '<ws://a/b>',
  '"ws://a/b",',
  "'ws://a/b';",
  '\u00a0ws://a/b\u200b',
])('the URL in %j is found', (pasted) => expect(targetUrl(pasted).href).toBe('ws://a/b'));

test.each(['27180', ' "27180"', ':27180', 'ws://27180', '27180/chat'])('%j is not taken for a host', (pasted) => {
  expect(() => targetUrl(pasted)).toThrow(/27180 is a number, not a host.*ws:\/\/localhost:27180/);
});

test.each([
  ['27180:80', '0.0.106.44'],
  ['ada:secret@27180', '0.0.106.44'],
  ['ws:/27180', '0.0.106.44'],
  ['27180.', '0.0.106.44'],
  ['２７１８０', '0.0.106.44'],
  ['0x7f', '0.0.0.127'],
  ['ws://192.168.1:8080/chat', '192.168.0.1'],
  ['010.0.0.1', '8.0.0.1'],
])('%j is not taken for the address %s', async (typed, address) => {
  const refusal = `The host is not a name or a whole IPv4 address, and would be read as ${address}`;
  expect(() => targetUrl(typed)).toThrow(refusal);
  if (!typed.startsWith('ws:')) await expect(optionsOf('--proxy', typed)).rejects.toThrow(refusal);
});

test('a cookie may lack a name, but may not name a file', async () => {
  expect((await optionsOf('-b', 'token')).headers).toMatchObject({ Cookie: 'token' });
  expect((await optionsOf('-b', '.')).headers).toMatchObject({ Cookie: '.' });
  await expect(optionsOf('-b', process.execPath)).rejects.toThrow("--cookie takes 'NAME=VALUE'");
});

test('zeros that do not change an address pass', () => {
  expect(targetUrl('192.000.002.001').hostname).toBe('192.0.2.1');
});

test('whole addresses pass, and so do short forms that mean this machine', () => {
  const hosts = ['192.0.2.1', '127.1:80', 'ws://0:8080', '1.example'].map((typed) => targetUrl(typed).hostname);
  expect(hosts).toEqual(['192.0.2.1', '127.0.0.1', '0.0.0.0', '1.example']);
});

test('sizes take a unit, and are bytes without one', async () => {
  const parse = async (text) => (await optionsOf('--max-payload', text)).maxPayload;
  const sizes = await Promise.all(['12', '1MiB', '1.5 kib', '64k', '2MB', '1G', '7B'].map(parse));
  expect(sizes).toEqual([12, 2 ** 20, 1536, 65_536, 2e6, 2 ** 30, 7]);
  for (const text of ['0', '-1', 'MiB', '1 mile', '']) await expect(parse(text)).rejects.toThrow('takes a size');
});

describe('the headers of a browser', () => {
  const KEPT = { Host: 'app.test', Origin: 'https://app.test', Cookie: 'a=1; b=2', 'Cache-Control': 'no-cache' };
  const ALL = Object.entries({
    ...KEPT,
    Connection: 'keep-alive, Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Version': '13',
    'Sec-WebSocket-Key': KEY,
    'Sec-WebSocket-Extensions': 'permessage-deflate; client_max_window_bits',
    'Sec-WebSocket-Protocol': 'a, b',
  });
  const joined = (between, end = '\n') => ALL.map((header) => header.join(between) + end).join('');
  const REQUEST = `GET wss://app.test/chat HTTP/1.1\r\n${joined(': ', '\r\n')}\r\n`;

  test.each(
    Object.entries({
      'one by one': () => ALL.flatMap((header) => ['-H', header.join(': ')]),
      'as a whole request': () => ['-H', REQUEST],
      'over HTTP/2': () => ['-H', `:authority: app.test\n:method: CONNECT\n${joined(': ')}`],
      'in a file': () => ['-H', `@${file(joined(': '))}`],
      'with values under their names': () => ['-H', `@${file(`:scheme\nhttps\n${joined('\n')}`)}`],
      'with values under their colons': () => ['-H', `@${file(joined(':\n'))}`],
    }),
  )('are read %s', async (_, argv) => {
    const { headers, protocols, perMessageDeflate } = await optionsOf(...argv());
    expect([headers, protocols, Boolean(perMessageDeflate)]).toEqual([KEPT, ['a', 'b'], true]);
  });

  test('are read as "Copy as cURL" writes them', async () => {
    expect((await optionsOf('-H', 'X-Empty;', '-b', 'a=1', '-H', 'cookie: b=2')).headers).toEqual({
      'X-Empty': '',
      Cookie: 'b=2; a=1',
    });
  });

  test('open a connection for stat and for check', async () => {
    const { url } = await endpoint(echo, {
      perMessageDeflate: true,
      protocols: 'b',
      authorize: ({ headers }) => headers.cookie === KEPT.Cookie && headers['sec-websocket-key'] !== KEY,
    });
    const { events } = await run([` "${url}" `, '-H', '@-', '--text', 'hi', '--format=json'], { input: REQUEST });
    expect(events).toMatchObject([{ protocol: 'b', extensions: 'permessage-deflate', reply: { data: 'hi' } }]);
    expect((await run(['check', url, '-H', REQUEST, '--only', 'masking'])).code).toBe(0);
  });
});

test('--auth takes the place of a pasted Authorization, and may come from a file', async () => {
  const { headers } = await optionsOf('-H', 'authorization: old', '--auth', `@${file('adá:a:b\r\n')}`);
  expect(headers).toEqual({ Authorization: `Basic ${Buffer.from('adá:a:b').toString('base64')}` });
});

describe('bad JSON', () => {
  test.each([
    ['{"a":1,}', 'unexpected "}" at line 1, column 8'],
    ["{\n  'a': 1\n}", 'unexpected "\'" at line 2, column 3'],
    ['["😀" 😀]', 'unexpected "😀" at line 1, column 6'],
    ['["a\n"]', 'unexpected "\\n" at line 1, column 4'],
    ['[1]]', 'unexpected "]" at line 1, column 4'],
    ['{"a":', 'it ends too early, at line 1, column 6'],
  ])('%j gets its position', (text, fault) => expect(describeJsonFault(text)).toBe(fault));

  test('is whatever JSON.parse refuses', () => {
    const isJson = (text) => {
      try {
        return JSON.parse(text) !== undefined;
      } catch {
        return false;
      }
    };
    const insertion = fc.constantFrom('', ...'"\\,:[]{} \n\t0-.e');
    fc.assert(
      fc.property(fc.json({ maxDepth: 3 }), fc.nat(), fc.nat(2), insertion, (json, where, removed, inserted) => {
        const at = where % (json.length + 1);
        const text = json.slice(0, at) + inserted + json.slice(at + removed);
        expect(findJsonFault(text) === undefined).toBe(isJson(text));
      }),
      runs(1000),
    );
  });
});

test('bad JSON on one line is sent, and gets its position', async () => {
  const { url } = await endpoint(echo);
  const input = '{"a":1,}\n[12:00] hello\n{"a":1}\n';
  const { stdout, stderr } = await run(['connect', url, '--slash', '-q', '--wait', '0'], { input });
  expect(stderr).toBe('Sent as it is, but it is not JSON: unexpected "}" at line 1, column 8\n');
  expect(stdout).toBe(input);
});

test("a file's name may start with ~/", async () => {
  const { url } = await endpoint(echo);
  const home = dirname(file('from home'));
  const { stdout } = await run([url, '-q', '--text', '@~/file'], { env: { HOME: home, USERPROFILE: home } });
  expect(stdout).toBe('from home\n');
});
