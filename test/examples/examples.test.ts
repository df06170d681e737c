import { expect, test } from 'vitest';
import { dial } from '../../src';
import { needsPosix } from '../support/platform';
import { runExample, startChat } from './support';

test('echo', async () => {
  expect(await runExample('echo')).toEqual([
    'sent     Hello, framewire',
    'received Hello, framewire',
    'sent     <Buffer 01 02 03>',
    'received <Buffer 01 02 03>',
    expect.stringMatching(/^ping +[\d.]+ ms$/),
    "closed   { code: 1000, reason: 'done', clean: true }",
  ]);
});

test('auth', async () => {
  expect(await runExample('auth')).toEqual([
    'page: The site works as before',
    'accepted: Welcome, demo',
    'refused: 401 Unknown token',
  ]);
});

test('upload', async () => {
  expect(await runExample('upload', '0.3')).toEqual([
    expect.stringMatching(/^sent ([1-9]\d+) bytes, of which \1 arrived$/),
    expect.stringMatching(/^\d+ Mbit\/s$/),
  ]);
});

test('chat', async () => {
  needsPosix('signals');
  const { url, stop } = await startChat();
  expect(await (await fetch(url)).text()).toContain('<title>framewire chat</title>');
  const [first, second] = [await dial(`${url}chat`), await dial(`${url}chat`)];
  await second.send('hello');
  await second.send('x'.repeat(5000));
  for (const entry of [
    { name: 'Guest 1', event: 'joined' },
    { name: 'Guest 2', event: 'joined' },
    { name: 'Guest 2', text: 'hello' },
    { name: 'Guest 2', event: 'left' },
  ]) {
    expect(await first.receiveJson()).toEqual(entry);
  }
  expect([await stop(), (await first.closed).code, (await second.closed).code]).toEqual([0, 1001, 1009]);
});
