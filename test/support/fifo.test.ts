import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Fifo } from '../../src/support/fifo';
import { runs } from './seeds';

test('a Fifo behaves as an array does', () => {
  const count = fc.oneof(fc.nat(3), fc.nat(1500));
  fc.assert(
    fc.property(fc.array(fc.tuple(fc.constantFrom('push', 'shift', 'prepend', 'remove'), count)), (steps) => {
      const [fifo, array] = [new Fifo(), []];
      let next = 0;
      for (const [step, size] of steps) {
        const items = Array.from({ length: size }, () => next++);
        if (step === 'push') for (const item of items) fifo.push(item);
        if (step === 'push') array.push(...items);
        if (step === 'prepend') fifo.prepend(items);
        if (step === 'prepend') array.unshift(...items);
        if (step === 'shift') expect(items.map(() => fifo.shift())).toEqual(items.map(() => array.shift()));
        if (step === 'remove') fifo.remove(array.splice(size, 1)[0] ?? -1);
        expect([fifo.length, fifo.first]).toEqual([array.length, array[0]]);
      }
    }),
    runs(200),
  );
});
