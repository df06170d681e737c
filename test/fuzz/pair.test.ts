import { expect, test } from 'vitest';
import { pair } from '../../src/fuzz';

test.each([false, true])('the ends talk, ping and close, with perMessageDeflate: %s', async (perMessageDeflate) => {
  const { client, server } = pair({ perMessageDeflate, protocol: 'chat', context: { user: 'ada' } });
  expect([client.protocol, server.protocol, server.context]).toEqual(['chat', 'chat', { user: 'ada' }]);
  expect(client.extensions.startsWith('permessage-deflate')).toBe(perMessageDeflate);

  await client.send('hello');
  expect(await server.receive()).toBe('hello');
  const large = Buffer.alloc(1_000_000, 'abc');
  const [, received] = await Promise.all([server.send(large), client.receive()]);
  expect(large.equals(received)).toBe(true);
  expect(await client.ping()).toBeGreaterThanOrEqual(0);

  await client.close(4000, 'bye');
  expect(await server.closed).toMatchObject({ code: 4000, reason: 'bye', clean: true });
});

test('cut() ends both without a close frame, and rejects a waiting read', async () => {
  const { client, server, cut } = pair();
  const reading = server.receive();
  cut();
  await expect(reading).rejects.toThrow();
  for (const end of [client, server]) expect(await end.closed).toMatchObject({ code: 1006, clean: false });
});

test('the options hold', async () => {
  const { client } = pair({ maxPayload: 4 });
  await client.send('too long');
  expect(await client.closed).toMatchObject({ code: 1009 });
});
