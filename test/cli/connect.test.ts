import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { Composer } from '../../src/cli/connect/composer';
import { Linger } from '../../src/cli/connect/linger';
import { endpoint } from '../probe/endpoints';
import { binary, brief, close, continuation, ping, pong, rawServer, text } from '../support/peer';
import { expectOneLine, file, run, start } from './run';

/** A server that answers pings and the close, and resolves `frames` with all that it received. */
async function recorder(options) {
  const { url, accepted } = await rawServer(options);
  const frames = accepted.then(async (peer) => {
    const seen = [];
    for (let frame = await peer.next(); frame; frame = await peer.next()) {
      seen.push(brief(frame));
      if (frame.opcode === 9) peer.send(pong(frame.payload));
      if (frame.opcode === 8) peer.socket.end(peer.encode(close(frame.payload.readUInt16BE())));
    }
    return seen;
  });
  return { url, frames };
}

describe('a pipe', () => {
  test('sends each line of a pipe, and prints every answer', async () => {
    const lines = Array.from({ length: 20_000 }, (_, index) => `line ${index}`);
    const { code, stdout } = await run(['connect', (await endpoint()).url], { input: lines.join('\r\n') });
    expect(stdout).toBe(`${lines.join('\n')}\n`);
    expect(code).toBe(0);
  });

  test('answers as it goes, and closes at the end of its input', async () => {
    const { child, done, printed } = start(['connect', (await endpoint()).url, '--format=json', '--wait=0']);
    child.stdin.write('first\n');
    await printed(/first/);
    child.stdin.end();
    expect((await done).events).toMatchObject([
      { type: 'open' },
      { type: 'message', data: 'first' },
      { type: 'close', close: { code: 1000, clean: true } },
    ]);
  });

  test('ends with the connection, though stdin stays open', async () => {
    const { url } = await endpoint((connection) => connection.close(4000, 'go away'));
    expectOneLine(await start(['connect', url, '-q']).done, 1, /4000.*go away/);
  });

  test('refuses input that is not text', async () => {
    expectOneLine(await run(['connect', (await endpoint()).url, '-q'], { input: Buffer.of(0xc3, 10) }), 2, /UTF-8/);
  });

  test('sends texts and files first, in order, and each line as it is', async () => {
    const { url, frames } = await recorder();
    const flags = ['--text', 'a', '--binary', file(Buffer.of(0, 255, 10)), '--text', `@${file('b\nc\n')}`];
    expect((await run(['connect', url, '--wait=0', ...flags], { input: '/close\n{\n}\n' })).code).toBe(0);
    expect(await frames).toEqual([
      'text a',
      'binary 00ff0a',
      'text b\nc',
      'text /close',
      'text {',
      'text }',
      'close 1000',
    ]);
  });

  test('can be the one binary message', async () => {
    const { url, frames } = await recorder();
    expect((await run(['connect', url, '--wait=0', '--binary', '-'], { input: Buffer.of(255, 10) })).code).toBe(0);
    expect(await frames).toEqual(['binary ff0a', 'close 1000']);
  });

  test('has commands and blocks with --slash', async () => {
    const { url, frames } = await recorder();
    const input = `/join a\n/text /ping\n/ping hi\n/pong\n/binary "${file('A')}"\n[\n\n1]\n/close 4000, bye now\nunsent\n`;
    const { code, events } = await run(['connect', url, '--slash', '--format=json'], { input });
    expect(await frames).toEqual([
      ...['text /join a', 'text /ping', 'ping hi', 'pong', 'binary 41', 'text [\n\n1]', 'close 4000 bye now'],
    ]);
    expect(events.slice(1)).toMatchObject([
      { type: 'pong', data: 'hi', roundTrip: expect.any(Number) },
      { type: 'close', close: { code: 4000, clean: true } },
    ]);
    expect(code).toBe(0);
  });

  test('ends on a bad command', async () => {
    expectOneLine(await run(['connect', (await endpoint()).url, '--slash', '-q'], { input: '/close 1006' }), 2, /1006/);
  });

  test('ends on a busy feed, and says why', async () => {
    const { url } = await endpoint(async (connection) => {
      const timer = setInterval(() => connection.send('tick'), 5);
      await connection.closed;
      clearInterval(timer);
    });
    const { code, stdout, stderr } = await run(['connect', url, '--wait=1m', '--max-wait=200ms'], { input: 'go\n' });
    expect([code, stdout, stderr]).toEqual([0, expect.stringContaining('tick'), expect.stringContaining('--max-wait')]);
  });
});

test('--show-pings prints pings and pongs, also those between the fragments of a message', async () => {
  const euro = Buffer.from('€');
  const early = [
    ping('first\x1b'),
    text(euro.subarray(0, 1), { fin: false }),
    pong(Buffer.of(255)),
    continuation(euro.subarray(1), { fin: false }),
    continuation('5', { fin: false }),
    continuation(''),
    binary('x'),
    close(1000),
  ];
  const { url, frames } = await recorder({ early });
  const { stdout, stderr } = await start(['connect', url, '-qP']).done;
  expect(stderr).toBe('Received a ping "first\\u001b"\nReceived a pong [binary, 1 byte] ff\n');
  expect(stdout).toBe('€5\n[binary, 1 byte] 78\n');
  expect(await frames).toEqual(['pong first\x1b', 'close 1000']);
});

test('--max-payload limits a message, however small its fragments are', async () => {
  const { url } = await recorder({ early: [text('abc', { fin: false }), continuation('de')] });
  expectOneLine(await start(['connect', url, '-q', '--max-payload=4']).done, 1, /--max-payload/);
});

test.each([
  [
    ['{', '  "a": "}\\"",', '', '  "b": [1]', '}', 'next'],
    ['{\n  "a": "}\\"",\n\n  "b": [1]\n}', 'next'],
  ],
  [['[', '1,,', '2]'], ['[\n1,,\n2]']],
  [
    ['[info] hello {', '{"a":1}', '{oops', '', '"a'],
    ['[info] hello {', '{"a":1}', '{oops', '', '"a'],
  ],
])('the pasted lines %j are the entries %j', (lines, entries) => {
  const composer = new Composer();
  expect(lines.flatMap((line) => composer.add(line, true) ?? [])).toEqual(entries);
});

describe('after the end of its input, connect listens', () => {
  /** Plays a message every 100 ms until `until`. Stdout takes `stall` ms for the first. */
  async function play(linger, { sent = 1, until = Infinity, stall = 0 }) {
    vi.useFakeTimers();
    onTestFinished(() => vi.useRealTimers());
    const sleep = (ms) => new Promise((resolve) => setTimeout(resolve, ms));
    for (let count = 0; count < sent; count++) linger.onSent();
    const startedAt = performance.now();
    let result;
    linger.over().then((why) => (result = [why, performance.now() - startedAt]));
    (async () => {
      for (let time = 100; time <= until && !result; time += 100) {
        await sleep(100);
        await linger.onMessage(time === 100 && stall ? sleep(stall) : Promise.resolve());
      }
    })();
    await vi.advanceTimersByTimeAsync(60_000);
    return result;
  }

  test.each([
    ['until the server falls silent', [], { until: 3000 }, ['silent', 4000]],
    ['to a feed for 5 s', [], {}, ['busy', 5100]],
    ['for as long as replies are due', [], { sent: 200, until: 20_000 }, ['silent', 21_000]],
    ['longer while stdout is stalled', [], { until: 200, stall: 30_000 }, ['silent', 31_200]],
    ['for at least --wait', [10_000], { until: 0 }, ['silent', 10_000]],
    ['no longer than --max-wait', [1000, 2000], { sent: 200 }, ['busy', 2000]],
    ['for good with --max-wait 0', [1000, 0], {}, undefined],
  ])('%s', async (_, times, feed, expected) => expect(await play(new Linger(...times), feed)).toEqual(expected));
});
