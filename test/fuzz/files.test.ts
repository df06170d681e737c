// The corpus and the baseline. The files in fixtures/ are what users have stored, and must never be changed.
import { mkdtempSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { basename, join } from 'node:path';
import { describe, expect, onTestFinished, test } from 'vitest';
import { check, formatJunit, formatText, fuzz } from '../../src/fuzz';
import { text as textFrame } from '../../src/fuzz/raw-frame';
import { signatureOf } from '../../src/fuzz/search/signature';
import { promiseApp, SAMPLES } from './fixtures/chat-app';
import { toyServer } from './fixtures/toy';

const CORPUS = join(import.meta.dirname, 'fixtures/corpus-v1');
const BASELINE = join(import.meta.dirname, 'fixtures/baseline-v1.json');
const QUICK = { seed: 1, runs: 1, timeout: 20_000 };

function scratch(content?) {
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  if (content !== undefined) writeFileSync(join(folder, 'file.json'), content);
  return { folder, file: join(folder, 'file.json') };
}

describe('a corpus', () => {
  test('gets each failure once, and replays it first under any seed', async () => {
    const corpus = join(scratch().folder, 'new/corpus');
    const server = toyServer('checks each fragment alone');
    const { failure } = await fuzz(server, { corpus, seed: 7, echo: true });
    await fuzz(server, { corpus, seed: 7, echo: true, replay: failure.replay });
    expect(readdirSync(corpus)).toEqual([basename(failure.file)]);
    const again = await fuzz(server, { corpus, seed: 8, echo: true });
    expect(again).toMatchObject({ runs: 0, replayed: 1, failure: { ...failure, replay: '' } });
    expect(await fuzz(toyServer(), { ...QUICK, corpus })).toMatchObject({ ok: true, runs: 1, replayed: 1 });
  });

  test.each([
    ['application.json', () => promiseApp('null field')],
    ['case.json', () => toyServer('takes any key')],
    ['frames.json', () => toyServer('ignores the mask bit')],
  ])('of version 1 still finds the fault in %s', async (name, server) => {
    const { folder, file } = scratch(readFileSync(join(CORPUS, name)));
    writeFileSync(join(folder, '.gitkeep'), '');
    const { failure } = await fuzz(await server(), { ...QUICK, corpus: folder, echo: name === 'frames.json' });
    expect(failure?.file).toBe(file);
  });

  test.each([
    ['"send":[{"type":"text"}]', /needs "text"/],
    ['"send":[{"type":"binary","hex":"6"}]', /two digits/],
    ['"send":[{"type":"txt","text":""}]', /"type" cannot be "txt"/],
    ['"send":[],"writes":[0]', /"writes" cannot be/],
    ['"sent":[]', /neither "send" nor "case"/],
  ])('says what is wrong with %s', async (fields, cause) => {
    const { folder } = scratch(`{"format":"framewire-corpus","version":1,${fields}}`);
    await expect(fuzz(toyServer(), { corpus: folder })).rejects.toThrow(cause);
  });
});

describe('a baseline', () => {
  const lax = toyServer('ignores the mask bit');
  const text = readFileSync(BASELINE, 'utf8');

  test('lets known failures pass, flags new ones, and names those that are fixed', async () => {
    const known = await check(lax, { baseline: BASELINE, only: ['wrong bit on text', 'ping: 1 bytes'] });
    expect(known).toMatchObject({ ok: true, fixed: ['ping: 1 bytes'], counts: { failed: 1 } });
    expect(formatJunit(known)).toContain('failures="0"');
    const report = await check(lax, { baseline: BASELINE, only: 'masking' });
    expect(formatText(report)).toMatch(/^FAIL [^-]+- masking: the wrong bit on a continuation\nKNOWN .*^FAILED/ms);
  });

  test('is updated only for the cases that ran', async () => {
    const { file } = scratch(text);
    const options = { baseline: file, only: ['on a continuation', 'ping: 1 bytes'], updateBaseline: true };
    expect((await check(lax, options)).ok).toBe(true);
    const { check: cases, fuzz: signatures } = JSON.parse(readFileSync(file, 'utf8'));
    expect(Object.keys(cases)).toEqual(
      ['a continuation', 'an empty ping', 'text'].map((what) => `masking: the wrong bit on ${what}`),
    );
    expect(signatures).toEqual(JSON.parse(text).fuzz);
  });

  test('lets fuzz go on past a known fault, but not past one in another kind of message', async () => {
    const options = { ...QUICK, runs: 14, messages: SAMPLES, baseline: BASELINE };
    const [known, fresh] = await Promise.all(
      ['leaving twice', 'message before joining'].map(async (fault) => fuzz(await promiseApp(fault), options)),
    );
    expect(known).toMatchObject({ ok: true, runs: 14, warnings: [{ id: 'closed-1011 on type=leave', known: true }] });
    expect(fresh.failure.findings).toMatchObject([{ id: 'closed-1011' }]);
  });

  test.each([
    ['{"op":"join","room":"lobby"}', 'op=join'],
    ['{"room":"LOBBY","op":"join"}', 'op=join'],
    ['{"op":7,"room":"lobby"}', 'op=7'],
    ['{"topic":"orders","id":1}', 'topic=orders'],
    ['["join",{}]', 'join'],
  ])('knows a fault in %s by its kind, whatever else the message holds', (message, kind) => {
    const plan = { steps: [{ frame: textFrame(message) }], chunks: [], hasOwnMessages: true };
    expect(signatureOf({ id: 'closed-1011', level: 'fault' }, plan)).toBe(`closed-1011 on ${kind}`);
  });

  test('is written by fuzz too', async () => {
    const options = { ...QUICK, runs: 100, baseline: scratch().file };
    expect((await fuzz(lax, { ...options, updateBaseline: true })).ok).toBe(true);
    expect(JSON.parse(readFileSync(options.baseline, 'utf8')).fuzz).toEqual(['accepted-wrong-masking']);
    expect((await fuzz(lax, { ...options, seed: 2 })).ok).toBe(true);
  });

  const windows = `\ufeff${text.replaceAll('\n', '\r\n')}`;
  test.each([
    ['a byte-order mark and CRLF', windows],
    ['UTF-16', Buffer.from(windows, 'utf16le')],
    ['big-endian UTF-16 without a mark', Buffer.from(text, 'utf16le').swap16()],
  ])('is read with %s', async (_name, content) => {
    expect((await check(lax, { baseline: scratch(content).file, only: 'wrong bit on text' })).ok).toBe(true);
  });

  test.each([
    [text.replace('"version": 1', '"version": 2'), /version 2. Update framewire/],
    [text.replace('"version": 1,', '"version": 1'), /not valid JSON.* line 4/],
    [`<<<<<<< HEAD\n${text}`, /merge conflict/],
    [text.replace('["no-pong"]', '"no-pong"'), /list of strings for each case/],
    ['{\0\0\0}\0\0\0', /UTF-32/],
    ['{"name":"my-package"}', /no "format"/],
  ])('is refused with the cause, and not overwritten, %#', async (content, cause) => {
    const { file } = scratch(content);
    const error = await check(lax, { baseline: file, updateBaseline: true }).catch((thrown) => thrown);
    expect(error).toMatchObject({ code: 'ERR_FUZZ_FILE', message: expect.stringMatching(cause) });
    expect(readFileSync(file, 'utf8')).toBe(content);
  });
});
