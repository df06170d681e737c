// Fuzzing with messages: what fails a run, how a failure shrinks, and who gets the blame.
import { spawn } from 'node:child_process';
import { once } from 'node:events';
import { createServer } from 'node:http';
import { setTimeout as sleep } from 'node:timers/promises';
import fc from 'fast-check';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { serve, WebSocket, WebSocketServer } from '../../src';
import { check, formatText, fuzz } from '../../src/fuzz';
import { reservePort } from '../support/ports';
import { eventApp, promiseApp, SAMPLES } from './fixtures/chat-app';

const OPTIONS = { messages: ['{"type":"greet","user":{"name":"ann"}}'], seed: 1, runs: 100, timeout: 20_000 };
const textsOf = ({ failure }) => failure.messages.map(({ data }) => data);

async function serving(handler, options = { onError() {} }) {
  const server = createServer((_request, response) => response.end());
  await serve({ server, ...options }, handler);
  return (stream) => server.emit('connection', stream);
}

function listening(onMessage) {
  const server = createServer();
  new WebSocketServer({ server }).on('connection', (socket) =>
    socket.on('error', () => {}).on('message', (data) => onMessage(data.toString(), socket)),
  );
  return (stream) => server.emit('connection', stream);
}

const jsonEcho = async (connection) => {
  for (;;) await connection.sendJson(await connection.receiveJson());
};

describe.concurrent('a correct JSON application', () => {
  test('passes check and fuzz, and without messages the report points to them', async () => {
    const target = await serving(jsonEcho);
    const report = await check(target, { only: ['utf-8: U+', 'fragments', 'close: right after'], strict: true });
    expect(report.ok, formatText(report)).toBe(true);
    expect(await fuzz(target, OPTIONS)).toMatchObject({ ok: true, skipped: 0, notes: [] });
    const { ok, notes } = await fuzz(target, { seed: 1, runs: 60 });
    expect([ok, notes]).toEqual([true, [expect.stringMatching(/application closed \d+ .* 1007.*--messages/)]]);
  });

  test('that refuses one of the samples gets a note, since that hides the samples after it', async () => {
    const messages = [...OPTIONS.messages, '// a comment', '{"type":"part"}'];
    const { ok, notes } = await fuzz(await serving(jsonEcho), { ...OPTIONS, messages, runs: 10 });
    expect([ok, notes]).toEqual([true, [expect.stringMatching(/closed with 1007 on the samples themselves/)]]);
  });

  test.each([1001, 1002, 1003, 1008, 4400])('may refuse with %i', async (code) => {
    const report = await fuzz(
      listening((_text, socket) => socket.close(code)),
      { ...OPTIONS, runs: 30 },
    );
    expect(report).toMatchObject({ ok: true, notes: [expect.stringContaining('--prelude')] });
  });
});

describe.concurrent('a failure', () => {
  test('shrinks to the fewest and simplest messages, and can be replayed', async () => {
    const options = { ...OPTIONS, messages: SAMPLES, runs: 2000 };
    const target = await promiseApp('negative number');
    const report = await fuzz(target, options);
    expect(textsOf(report).map((text) => JSON.parse(text))).toMatchObject([
      { type: 'join' },
      { type: 'history', page: { from: 0, to: 0, size: -1 }, search: '', since: '' },
    ]);
    expect(await fuzz(target, { ...options, replay: report.failure.replay })).toMatchObject({
      runs: 1,
      failure: report.failure,
    });
  });

  test('of an exception in a listener names it', async () => {
    const report = await fuzz(eventApp('null field'), { ...OPTIONS, messages: SAMPLES });
    expect(report.failure.findings).toMatchObject([
      {
        level: 'fault',
        message: expect.stringMatching(/^threw TypeError: .*null/),
        location: expect.stringContaining('chat-app.ts'),
      },
    ]);
    expect(formatText(report)).toMatch(/^ {2}text \{"type":"join","room":"","user":null\}$.*seed 1/ms);
  });

  test('of a late rejection is traced to its conversation', async () => {
    const report = await fuzz(
      listening(async (text) => {
        await sleep(30);
        if (text.includes('"user":null')) throw new RangeError('late');
      }),
      OPTIONS,
    );
    expect([report.failure.findings[0].message, textsOf(report)]).toEqual([
      'threw RangeError: late',
      ['{"user":null}'],
    ]);
  });

  test('of a handler that takes its time is not cut off by the closing handshake', async () => {
    const report = await fuzz(await promiseApp('missing field', { delay: 5 }), {
      ...OPTIONS,
      messages: SAMPLES,
      shrinkTime: 0,
    });
    expect(report.failure.findings).toMatchObject([{ id: 'closed-1011' }]);
  });

  test.each([
    ['dropped', (socket) => socket.terminate(), 20_000],
    ['stopped-answering', (socket) => socket.pause(), 200],
  ])('is found where the connection %s', async (id, react, timeout) => {
    const target = listening((text, socket) => text.includes('null') && react(socket));
    const report = await fuzz(target, { ...OPTIONS, runs: 2000, timeout, shrinkTime: 0 });
    expect(report.failure.findings.map((finding) => finding.id)).toEqual([id]);
  });

  test('is found in JSON that is wrapped in a header, a string and a terminator', async () => {
    const target = listening((text, socket) => /^42\["chat",".*\\"n\\":-[1-9]/.test(text) && socket.close(1011));
    const report = await fuzz(target, {
      ...OPTIONS,
      runs: 2000,
      messages: ['42["chat","{\\"a\\":[1],\\"n\\":5}"]\x1e'],
    });
    expect(textsOf(report)).toEqual(['42["chat","{\\"n\\":-1}"]\x1e']);
  });

  test('is found from an arbitrary', async () => {
    const messages = fc.nat(10_000).map((n) => JSON.stringify({ n, other: 'x' }));
    const target = listening((text, socket) => Number(/"n":(\d+)[,}]/.exec(text)?.[1]) > 700 && socket.close(1011));
    expect(textsOf(await fuzz(target, { ...OPTIONS, messages }))).toEqual(['{"n":701}']);
  });
});

test('a client is fuzzed with messages too', async () => {
  const client = (url) => new WebSocket(url).on('error', () => {}).on('message', (data) => JSON.parse(data));
  const report = await fuzz({ client }, OPTIONS);
  expect([report.failure.findings[0].id, textsOf(report)]).toEqual(['exception-SyntaxError', ['']]);
});

test("the error that serve() prints is named, and the process's handlers are put back", async () => {
  const print = vi.spyOn(console, 'error').mockImplementation(() => {});
  onTestFinished(() => print.mockRestore());
  const handlers = () => [
    process.listeners('uncaughtException'),
    process.listeners('unhandledRejection'),
    console.error,
  ];
  const before = handlers();
  const target = await serving(async (connection) => (await connection.receiveJson()).missing.field, {});
  const { failure } = await fuzz(target, OPTIONS);
  expect(failure.findings[0].message).toMatch(/^closed with 1011 .* after TypeError/);
  expect(handlers()).toEqual(before);
});

test("the error that serve() gives to the program's own onError is named too", async () => {
  const onError = vi.fn();
  const target = await serving(async (connection) => (await connection.receiveJson()).missing.field, { onError });
  const { failure } = await fuzz(target, OPTIONS);
  expect(failure.findings).toMatchObject([
    {
      message: expect.stringMatching(/^closed with 1011 .* after TypeError/),
      location: expect.stringContaining('application.long.test.ts'),
    },
  ]);
  expect(onError).toHaveBeenCalledWith(expect.any(TypeError), expect.anything());
});

test('the prelude opens every conversation unchanged, and stays out of the report', async () => {
  const firsts = new Set();
  const target = await serving(async (connection) => {
    const first = await connection.receive();
    firsts.add(first);
    if (first !== 'login s3cret') return connection.close(4401, 'who?');
    await connection.send('token s3cret');
    for (;;) (await connection.receiveJson())?.user.name;
  });
  const report = await fuzz(target, { ...OPTIONS, prelude: ['login s3cret'] });
  expect([[...firsts], textsOf(report)]).toEqual([['login s3cret'], [expect.stringMatching(/^(\{\}|"")$/)]]);
  expect(JSON.stringify(report)).not.toContain('s3cret');
  await expect(fuzz(target, { ...OPTIONS, prelude: 'login' })).rejects.toThrow(/prelude was refused.* 4401 who\?/);
});

describe.concurrent('a server that dies', () => {
  // It has no error listener, so any invalid frame ends it, and so does a message that holds null.
  async function fragileServer(atEnd) {
    const port = await reservePort(atEnd);
    const script = `
      const server = new (require('ws').WebSocketServer)({ host: '127.0.0.1', port: ${port} }, () => console.log('ready'));
      server.on('connection', (socket) => socket.on('message', (data) => data.includes('null') && process.exit(1)));`;
    const child = spawn(process.execPath, ['-e', script], { stdio: ['ignore', 'pipe', 'ignore'] });
    atEnd(() => void child.kill());
    await once(child.stdout, 'data');
    return `ws://127.0.0.1:${port}`;
  }

  test('ends fuzz, which shows the last conversation and blames no frame rule', async ({ onTestFinished }) => {
    const report = await fuzz(await fragileServer(onTestFinished), { ...OPTIONS, messages: ['{"a":1}', 'null'] });
    expect(report).toMatchObject({ ok: false, stopped: 'down', warnings: [] });
    expect([report.failure.findings.map(({ id }) => id), textsOf(report)]).toEqual([['down'], ['null']]);
  });

  test('ends check, which fails one case and skips the rest', async ({ onTestFinished }) => {
    const report = await check(await fragileServer(onTestFinished), { only: 'masking', timeout: 20_000 });
    expect(report).toMatchObject({ ok: false, stopped: 'down', counts: { failed: 1, warned: 0 } });
    expect(report.cases.flatMap(({ findings }) => findings)).toMatchObject([{ id: 'down', section: 'application' }]);
    expect(report.cases.at(-1).skipped).toMatch(/gone down/);
  });
});
