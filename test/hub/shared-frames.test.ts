import fc from 'fast-check';
import { expect, test } from 'vitest';
import { Hub } from '../../src/index';
import { brief } from '../support/peer';
import { runs } from '../support/seeds';
import { openRaw } from '../support/sockets';

test('subscribers that share some frames and not others each get their own, in order', async () => {
  const hub = new Hub();
  const topics = [['a'], ['a', 'b'], ['b'], ['a', 'b']];
  const members = await Promise.all(topics.map(() => openRaw('server')));
  for (const [index, { socket }] of members.entries()) for (const topic of topics[index]) hub.subscribe(socket, topic);
  const step = fc.tuple(
    fc.constantFrom('a', 'a', 'b', 'b', 'direct'),
    fc.nat(members.length),
    fc.constantFrom(1, 1, 1, 30_000),
  );

  await fc.assert(
    fc.asyncProperty(fc.array(step, { maxLength: 20, size: 'max' }), async (steps) => {
      const expected = members.map(() => []);
      for (const [number, [target, who, size]] of steps.entries()) {
        const message = String(number).repeat(size);
        if (target === 'direct') members[who]?.socket.send(message);
        else hub.publish(target, message, { except: members[who]?.socket });
        for (const [index, list] of expected.entries()) {
          if (target === 'direct' ? index === who : index !== who && topics[index].includes(target))
            list.push(`text ${message}`);
        }
      }
      for (const [index, { peer }] of members.entries()) {
        for (const message of expected[index]) expect(brief(await peer.next())).toBe(message);
      }
    }),
    runs(100),
  );
});
