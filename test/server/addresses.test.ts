import { expect, test } from 'vitest';
import { dial } from '../../src';
import { onlyAddressOf } from '../../src/promise/address';
import { start } from './support';

test('each end’s local address is the other’s remote one, in an object of its own', async () => {
  const { url } = await start({}, async (connection) => {
    await connection.sendJson([connection.remoteAddress, connection.localAddress]);
    connection.localAddress.port = 0;
  });
  for (const connection of [await dial(url), await dial(url)]) {
    expect(await connection.receiveJson()).toEqual([connection.localAddress, connection.remoteAddress]);
  }
});

test.each(['0.0.0.0', '::', '::ffff:0.0.0.0'])('a server on %s does not know its sockets’ local address', (address) => {
  expect(onlyAddressOf({ address: () => ({ address, family: 'IPv6', port: 80 }) })).toBeUndefined();
});
