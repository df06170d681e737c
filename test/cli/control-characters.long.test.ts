import { expect, test } from 'vitest';
import { forTerminal } from '../../src/cli/output/output';
import { echo, endpoint } from '../probe/endpoints';
import { makeCertificate } from '../support/certificate';
import { close, rawServer, text } from '../support/peer';
import { file, run, TERMINAL } from './run';

const HOSTILE = 'A\x1b]0;x\x07\x9b2J\x7f\r\u202e\u2066\u2028Z';
const env = { ...TERMINAL, NO_COLOR: '1' };

function expectHarmless({ stdout, stderr }, mustShow) {
  expect((stdout + stderr).replaceAll('\n', '')).not.toMatch(/[\p{Cc}\p{Bidi_Control}\u2028]/u);
  expect(stdout + stderr).toContain(mustShow);
}

test.each([
  'stat --text x -v',
  'stat --text x -q',
  'stat --text x --format raw',
  'stat --text x --format json',
  'stat -v',
  'stream -v',
  'stream --format raw',
  'stream --format json',
  'connect --wait 1m',
  'ping',
])('%s escapes messages, close reasons and headers', async (line) => {
  const { url, accepted } = await rawServer({
    headers: [`X-Note: \x9b2J`],
    early: [text(HOSTILE), close(4000, HOSTILE)],
  });
  accepted.then((peer) => peer.socket.end());
  expectHarmless(await run([...line.split(' '), url], { env }), '\\u009b2J');
});

test('a normal close reason is escaped too', async () => {
  const { url } = await endpoint((connection) => connection.close(1000, HOSTILE));
  expectHarmless(await run(['stream', url], { env }), '\\u202e');
});

test("so are a refusal's body, a certificate, and an error that quotes one", async () => {
  const refusing = await endpoint(echo, { authorize: () => ({ status: 403, body: `${HOSTILE}\nforged` }) });
  expectHarmless(await run([refusing.url], { env }), 'Z\\nforged');
  const { url, ca } = await endpoint(echo, { certificate: makeCertificate({ commonName: HOSTILE, names: [HOSTILE] }) });
  expectHarmless(await run([url, '-k', '-vv'], { env }), '\\u202e');
  expectHarmless(await run([url, '--ca', file(ca)], { env }), 'does not match');
});

test('JSON and raw output into a pipe keep the text as it was', async () => {
  const { url } = await endpoint();
  expect((await run([url, '--text', HOSTILE, '--format', 'json'])).events[0].reply.data).toBe(HOSTILE);
  expect((await run([url, '--text', HOSTILE, '--format', 'raw'])).stdout).toBe(`${HOSTILE}\n`);
});

test('binary never reaches a terminal', async () => {
  const { url } = await endpoint((connection) => connection.send(Buffer.of(0x1b, 0x63, 0xff)));
  expectHarmless(await run(['stream', url, '--format', 'raw'], { env }), '1b 63 ff');
  expect([...(await run(['stream', url, '--format', 'raw'])).bytes]).toEqual([0x1b, 0x63, 0xff]);
});

test('emoji and scripts that need joiners are left alone', () => {
  expect(forTerminal('👩\u200d💻 می\u200cروم')).toBe('👩\u200d💻 می\u200cروم');
});
