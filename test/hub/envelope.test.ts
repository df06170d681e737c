import { expect, onTestFinished, test, vi } from 'vitest';
import { decodeEnvelope, encodeEnvelope } from '../../src/hub/redis/envelope';
import { ChannelSet, decodeNotice, encodeNotice } from '../../src/hub/redis/gap-notice';
import { originOf, Sequences } from '../../src/hub/redis/origins';
import { hex } from '../support/peer';

// Running releases depend on these bytes.
const VERSION_1 = '4657 01 02 0123456789abcdef 010000000002 00ff';
const envelope = { origin: '0123456789abcdef', sequence: 2 ** 40 + 2, isBinary: true, payload: hex('00ff') };

test('version 1 is as documented', () => {
  expect(encodeEnvelope(envelope)).toEqual(hex(VERSION_1));
  expect(decodeEnvelope(hex(VERSION_1))).toEqual(envelope);
});

test.each([
  ['', /not one of/],
  ['68656c6c6f', /not one of/],
  ['4657 02', /version 2/],
  ['4657 01 01 0123456789abcdef 0000000000', /cut short/],
  ['4657 01 08 0123456789abcdef 000000000000', /type is 8/],
])('"%s" is refused', (bytes, why) => {
  expect(() => decodeEnvelope(hex(bytes))).toThrow(why);
});

test("a publisher's messages may skip numbers, and may not repeat or go back", () => {
  const sequences = new Sequences();
  const isNew = (origin, sequence) => sequences.isNew({ origin, sequence });
  expect([0, 0, 5, 4, 6].map((sequence) => isNew('a', sequence))).toEqual([true, false, true, false, true]);
  for (let other = 0; other < 4096; other++) expect(isNew(`${other}`, 0)).toBe(true);
  expect(isNew('a', 0)).toBe(true);
});

test('the copies for a list are as documented, and are known as one message', () => {
  const COPIES = ['4657 01 01 f20102030405 0001 000000000007 61', '4657 01 01 f20102030405 0002 000000000007 61'];
  const sequences = new Sequences();
  const lists = COPIES.map((bytes, index) => {
    const copy = { origin: originOf('f20102030405', index + 1), sequence: 7, isBinary: false, payload: hex('61') };
    expect(encodeEnvelope(copy)).toEqual(hex(bytes));
    expect([sequences.isNew(decodeEnvelope(hex(bytes))), sequences.isNew(copy)]).toEqual([true, false]);
    return sequences.servedBy(copy);
  });
  expect(lists[0]).toBeTypeOf('object');
  expect(lists[1]).toBe(lists[0]);

  const next = { origin: 'f201020304050001', sequence: 8 };
  expect(sequences.isNew(next)).toBe(true);
  expect(sequences.servedBy(next)).not.toBe(lists[0]);
  expect(sequences.isNew({ origin: 'f201020304050003', sequence: 7 })).toBe(false);
});

test('a list that has paused for 30 s is let go, and takes no more copies', () => {
  const clock = vi.spyOn(performance, 'now');
  onTestFinished(() => clock.mockRestore());
  const sequences = new Sequences();
  function receive(time, name, copy) {
    clock.mockReturnValue(time);
    const stamp = { origin: originOf(`f2000000000${name}`, copy), sequence: 0 };
    return sequences.isNew(stamp) && sequences.servedBy(stamp);
  }
  const served = receive(0, 'a', 1);
  receive(0, 'b', 1);
  expect(receive(31_000, 'a', 2)).toBe(served);
  expect(receive(31_000, 'b', 2)).toBe(false);
});

test('a publisher that keeps publishing is remembered, however many others come and go', () => {
  const sequences = new Sequences();
  for (let sequence = 0; sequence < 4096; sequence++) {
    for (const origin of ['a', `${sequence}`]) sequences.isNew({ origin, sequence });
  }
  expect(sequences.isNew({ origin: 'a', sequence: 0 })).toBe(false);
});

test('origins without the mark are different publishers, however alike', () => {
  const sequences = new Sequences();
  for (const origin of ['0000000000000002', '0000000000000001']) {
    expect([sequences.isNew({ origin, sequence: 0 }), sequences.servedBy({ origin })]).toEqual([true, undefined]);
  }
});

test.each([
  ['{"version":1,"origin":"f201020304050000","sequence":9,"channels":["framewire:é"]}', ['framewire:é']],
  ['{"version":1,"origin":"f201020304050000","sequence":9,"channels":"all"}', 'all'],
])('version 1 of the gap notice is as documented: %s', (text, channels) => {
  const notice = { origin: 'f201020304050000', sequence: 9, channels };
  expect(encodeNotice(notice).toString()).toBe(text);
  expect(decodeNotice(Buffer.from(text))).toEqual(notice);
});

test.each([
  ['{"version":2}', /version 2/],
  ['{"version":1,"origin":"f2","sequence":9,"channels":"all"}', /malformed/],
  ['{"version":1,"origin":"f201020304050000","sequence":"9","channels":"all"}', /malformed/],
  ['{"version":1,"origin":"f201020304050000","sequence":9,"channels":[7]}', /malformed/],
])('the notice %s is refused', (text, why) => {
  expect(() => decodeNotice(Buffer.from(text))).toThrow(why);
});

test('the channels for a notice take bounded memory', () => {
  const set = new ChannelSet();
  for (let count = 0; count < 5000; count++) set.add('same');
  expect(set.channels).toEqual(['same']);
  for (let count = 0; count < 5000; count++) set.add(`${count}`);
  expect(set.channels).toBe('all');
});
