import { randomBytes } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import * as ws from 'ws';
import { event } from '../support/peer';
import { collect, openPair } from '../support/sockets';

const SIDES = [
  ['our server and its client', { clientLibrary: ws }],
  ['its server and our client', { serverLibrary: ws }],
];
const SIZES = [0, 1, 125, 126, 4000, 65_535, 65_536, 1_500_000];

describe.each(SIDES)('with ws: %s', (_, sides) => {
  async function converse(link, sizes) {
    const { server, client } = await openPair({ ...sides, ...link });
    server.on('message', (data, binary) => server.send(data, { binary }));
    const sent = sizes.flatMap((size) => [
      randomBytes(size),
      randomBytes(size / 8)
        .toString('hex')
        .padEnd(size / 2, 'é€😀a')
        .toWellFormed(),
    ]);
    const echoes = collect(client, sent.length + 1);
    const pong = event(client, 'pong');
    for (const data of sent) client.send(data);
    client.send('frag', { fin: false });
    client.ping('between');
    client.send('ments');
    const expected = [...sent, 'fragments'];
    expect((await echoes).map((data, index) => data.equals(Buffer.from(expected[index])))).not.toContain(false);
    expect(String(await pong)).toBe('between');
    client.close(4321, 'adiós');
    const closes = await Promise.all([event(server, 'close'), event(client, 'close')]);
    expect(closes.map(String)).toEqual(['4321,adiós', '4321,adiós']);
    return client.extensions;
  }

  test.each([
    [false, false],
    [true, false],
    [false, true],
    [true, true],
  ])('TLS %s, compression %s', async (tls, perMessageDeflate) => {
    expect(await converse({ tls, options: { perMessageDeflate } }, SIZES)).toBe(
      perMessageDeflate ? 'permessage-deflate' : '',
    );
  });

  test.each([8, 9, 10, 11, 12, 13, 14, 15])('a window of %i bits, with and without context takeover', async (bits) => {
    for (const reset of [undefined, true]) {
      const perMessageDeflate = {
        serverMaxWindowBits: bits,
        clientMaxWindowBits: bits,
        serverNoContextTakeover: reset,
        clientNoContextTakeover: reset,
      };
      expect(await converse({ options: { perMessageDeflate } }, [0, 300, 300, 5000, 70_000, 300])).toBe(
        'permessage-deflate',
      );
    }
  });
});
