import { expect, test } from 'vitest';
import { dial, reconnect } from '../../src/browser';
import { allowedCode } from '../../src/browser/close';
import { inFixedMemory } from '../../src/browser/data';
import { closeArguments } from '../../src/promise/contract';
import { toPayload } from '../../src/support/payload';

test('every close code becomes one that a browser allows', () => {
  const codes = [1000, 1001, 1005, 1006, 1008, 1014, 2000, 3000, 4999, 5000, 1000.5, Number.NaN];
  expect(codes.map((code) => allowedCode(closeArguments(code, '').code))).toEqual([
    1000, 4001, 1005, 4011, 4008, 4014, 4011, 3000, 4999, 4011, 4011, 4011,
  ]);
});

test('a reason is cut between two characters', () => {
  expect(closeArguments(1000, '😀'.repeat(40)).reason).toBe('😀'.repeat(30));
  expect(closeArguments(1000, 'a'.repeat(124)).reason).toHaveLength(123);
});

test('shared and resizable memory is copied, and what is not data is refused', () => {
  for (const memory of [new SharedArrayBuffer(4), new ArrayBuffer(4, { maxByteLength: 8 })]) {
    new Uint8Array(memory).set([1, 2, 3, 4]);
    expect(inFixedMemory(toPayload(new DataView(memory, 1, 2))).buffer).toEqual(Uint8Array.of(2, 3).buffer);
  }
  expect(() => toPayload({})).toThrow(/not object/);
  expect(() => toPayload(new Blob([]))).toThrow(/not Blob/);
});

test('an option that cannot be honoured is refused', async () => {
  await expect(dial('ws://127.0.0.1:1', { headers: {} })).rejects.toThrow(/cannot be given the option headers/);
  await expect(dial('ws://127.0.0.1:1', { maxUnreadAmount: -1 })).rejects.toThrow(RangeError);
});

test('a misspelled option is refused', async () => {
  await expect(dial('ws://127.0.0.1:1', { readTimeoutMs: 1 })).rejects.toThrow(/Did you mean readTimeout/);
  expect(() => reconnect('ws://127.0.0.1:1', { maxAttempt: 1 })).toThrow(/Did you mean maxAttempts/);
});
