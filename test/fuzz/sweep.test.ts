// The mutations that every run tries, whatever its seed.
import { expect, test } from 'vitest';
import { Sweep } from '../../src/fuzz/mutate/sweep';
import { text } from '../../src/fuzz/raw-frame';

function mutantsOf(sample) {
  const sweep = new Sweep([text(JSON.stringify(sample))]);
  return Array.from({ length: 500 }, (_, number) => sweep.at(number)?.mutant.payload.toString());
}

test.each([
  ['a string without its second part', { sort: 'name:asc' }, { sort: 'name' }],
  ['a string that ends in its separator', { to: 'ann@example' }, { to: 'ann@' }],
  ['a date that is well formed but very early', { on: '2030-01-02' }, { on: '0000-01-02' }],
  ['a date that is well formed but impossible', { on: '2030-01-02' }, { on: '9999-99-99' }],
  ['a field of JSON inside a string', { data: '{"n":5}' }, { data: '{"n":-1}' }],
  ['a code in lower case', { currency: 'EUR' }, { currency: 'eur' }],
  ['an amount with a digit too many', { price: 2 }, { price: 2.001 }],
  [
    'fields that exclude each other',
    [
      { at: 0, insert: 'a' },
      { at: 1, remove: 1 },
    ],
    [
      { at: 0, insert: 'a', remove: 1 },
      { at: 1, remove: 1 },
    ],
  ],
])('tries %s', (_name, sample, mutant) => {
  expect(mutantsOf(sample)).toContain(JSON.stringify(mutant));
});
