import fc from 'fast-check';
import { expect, it } from 'vitest';
import { ENTRY_LENGTH, ENTRY_SHIFT, HuffmanTable } from '../../src/deflate/decode/huffman-table';
import { HuffmanBuilder } from '../../src/deflate/encode/huffman-builder';
import { HuffmanCode } from '../../src/deflate/huffman-code';
import { FUZZ_TIMEOUT, runs } from './support';

const FIBONACCI = [1, 1];
while (FIBONACCI.length < 23) FIBONACCI.push(FIBONACCI.at(-1) + FIBONACCI.at(-2));

it('assigns the codes of the example in RFC 1951 section 3.2.2', () => {
  const code = new HuffmanCode();
  for (const [symbol, length] of [3, 3, 3, 3, 3, 2, 4, 4].entries()) code.add(symbol, length);
  expect(code.assignCodes()).toBe(true);
  const sent = (symbol) => [...code.codes[symbol].toString(2).padStart(code.lengths[symbol], '0')].reverse().join('');
  expect([0, 1, 2, 3, 4, 5, 6, 7].map(sent)).toEqual(['010', '011', '100', '101', '110', '00', '1110', '1111']);
});

it('builds complete codes within the limit, which a table reads back', { timeout: FUZZ_TIMEOUT }, () => {
  const builder = new HuffmanBuilder();
  const code = new HuffmanCode();
  const table = new HuffmanTable(code);
  const alphabets = fc.constantFrom([19, 7], [30, 11], [286, 15]);
  const someCounts = fc.array(fc.constantFrom(0, ...FIBONACCI), { maxLength: 286, size: 'max' });
  const property = fc.property(alphabets, someCounts, fc.nat(1023), ([size, longest], list, following) => {
    const counts = Int32Array.from({ length: size }, (_, symbol) => list[symbol] ?? 0);
    builder.build(code, counts, longest);
    expect(code.assignCodes()).toBe(true);
    expect(code.longest).toBeLessThanOrEqual(longest);
    table.fill();
    const used = [...counts.keys()].filter((symbol) => counts[symbol] > 0);
    const read = used.map((symbol) => {
      const bits = code.codes[symbol] | (following << code.lengths[symbol]);
      const entry = table.entries[bits & table.mask] || table.findLong(bits);
      return [entry >> ENTRY_SHIFT, entry & ENTRY_LENGTH];
    });
    expect(read).toEqual(used.map((symbol) => [symbol, code.lengths[symbol]]));
  });
  const deepest = [
    [[19, 7], FIBONACCI, 0],
    [[30, 11], FIBONACCI, 0],
    [[286, 15], FIBONACCI, 0],
  ];
  fc.assert(property, { ...runs(200), examples: deepest });
});
