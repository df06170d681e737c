import { expect, test } from 'vitest';
import { dial } from '../../src/browser';
import { allowedCode, fitReason } from '../../src/browser/close';
import { toPayload } from '../../src/browser/data';

test('every close code becomes one that a browser allows', () => {
  const codes = [1000, 1001, 1005, 1006, 1008, 1014, 2000, 3000, 4999, 5000, 1000.5, Number.NaN];
  expect(codes.map(allowedCode)).toEqual([1000, 4001, 1005, 4011, 4008, 4014, 4011, 3000, 4999, 4011, 4011, 4011]);
});

test('a reason is cut between two characters', () => {
  expect(fitReason('😀'.repeat(40))).toBe('😀'.repeat(30));
  expect(fitReason('a'.repeat(124))).toHaveLength(123);
});

test('shared and resizable memory is copied, and what is not data is refused', () => {
  for (const memory of [new SharedArrayBuffer(4), new ArrayBuffer(4, { maxByteLength: 8 })]) {
    new Uint8Array(memory).set([1, 2, 3, 4]);
    expect(toPayload(new DataView(memory, 1, 2)).buffer).toEqual(Uint8Array.of(2, 3).buffer);
  }
  expect(() => toPayload({})).toThrow(/not Object/);
  expect(() => toPayload(new Blob([]))).toThrow(/not Blob/);
});

test('an option that cannot be honoured is refused', async () => {
  await expect(dial('ws://127.0.0.1:1', { headers: {} })).rejects.toThrow(/cannot be given the option headers/);
  await expect(dial('ws://127.0.0.1:1', { maxUnreadAmount: -1 })).rejects.toThrow(RangeError);
});
