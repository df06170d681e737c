import { deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { binary, brief, close, event, hex, ping, text } from '../support/peer';
import { collect, fillUp, openRaw } from '../support/sockets';

describe.each(['server', 'client'])('a %s', (role) => {
  /** A raw server closes TCP first, and a raw client after the server has. */
  const hangUp = async (peer) => {
    if (role === 'client') peer.socket.end();
    const rest = await peer.rest();
    peer.socket.end();
    return rest;
  };

  test('answers pings with their payload', async () => {
    const { peer } = await openRaw(role);
    peer.send(ping(''), ping('x'.repeat(125)));
    expect([brief(await peer.next()), brief(await peer.next())]).toEqual(['pong', `pong ${'x'.repeat(125)}`]);
  });

  test('closes first, and still takes messages until the answer', async () => {
    const { socket, peer, closed } = await openRaw(role);
    const late = collect(socket, 1);
    socket.close(4000, 'ours');
    expect(brief(await peer.next())).toBe('close 4000 ours');
    peer.send(text('late'), close(4000, 'theirs'));
    expect(await hangUp(peer)).toEqual([]);
    expect([String(await late), await closed]).toEqual(['late', '4000 theirs']);
  });

  test('answers a close, and takes nothing after it', async () => {
    const { socket, peer, closed } = await openRaw(role);
    socket.on('message', () => expect.fail('a message after the close'));
    peer.send(close(1001, 'bye'), text('late'), hex('ffff'));
    expect(await hangUp(peer)).toEqual(['close 1001 bye']);
    expect(await closed).toBe('1001 bye');
  });

  test('sends one close frame when both close at once', async () => {
    const { socket, peer, closed } = await openRaw(role);
    peer.send(close(1001));
    socket.close(1000);
    expect(await hangUp(peer)).toEqual(['close 1000']);
    expect(await closed).toBe('1001');
  });

  test('gives up on a close that is never answered', async () => {
    const { socket, peer, closed } = await openRaw(role, { options: { closeTimeout: 20 } });
    socket.close(1000);
    expect([await peer.rest(), await closed]).toEqual([['close 1000'], '1006']);
  });

  test('reports 1006 for a reset, and for a FIN without a close frame', async () => {
    for (const method of ['resetAndDestroy', 'end']) {
      const { peer, closed } = await openRaw(role);
      peer.socket[method]();
      expect(await closed).toBe('1006');
    }
  });

  test('does not wait for ever on a peer that sends FIN and never reads', async () => {
    const { socket, peer, closed } = await openRaw(role, { options: { closeTimeout: 20 } });
    peer.socket.pause();
    fillUp(socket);
    peer.socket.end();
    expect(await closed).toBe('1006');
  });

  test('closes even if the peer keeps TCP open after both close frames', async () => {
    const { peer, closed } = await openRaw(role);
    peer.send(close(1000));
    expect([await peer.rest(), await closed]).toEqual([['close 1000'], '1000']);
  });

  test.each([false, true])(
    'replies to what came before a bad frame, then closes (compression %s)',
    async (perMessageDeflate) => {
      const { socket, peer, closed } = await openRaw(role, { options: { perMessageDeflate } });
      socket.on('message', (data) => socket.send(`${data.length} bytes`, { compress: false }));
      // Too large to inflate on the spot.
      const large = Buffer.alloc(300_000);
      const second = perMessageDeflate
        ? binary(deflateRawSync(large, { finishFlush: 2 }).subarray(0, -4), { rsv1: true })
        : binary(large);
      peer.send(text('a'), second, ping('p'), { opcode: 3 }, text('late'));
      expect(await hangUp(peer)).toEqual(['text 1 bytes', 'text 300000 bytes', 'pong p', 'close 1002']);
      expect(await closed).toBe('1006');
    },
  );

  test('fails on bad text before its frame has ended', async () => {
    const { peer } = await openRaw(role);
    peer.send(peer.encode(text(Buffer.alloc(1000, 0xff))).subarray(0, 9));
    expect(await peer.rest()).toEqual(['close 1007']);
  });

  test('delivers what came with the handshake, also to a listener that is added after an await', async () => {
    let messages;
    const prepare = async (socket) => {
      await (role === 'client' ? event(socket, 'open') : undefined);
      messages = collect(socket, 2);
    };
    const { peer } = await openRaw(role, { early: [text('a'), ping('p'), text('b')], prepare });
    expect(brief(await peer.next())).toBe('pong p');
    expect((await messages).map(String)).toEqual(['a', 'b']);
  });
});

test('a server ends TCP right after the close frames, and a client leaves that to the server', async () => {
  for (const role of ['server', 'client']) {
    const { socket, peer } = await openRaw(role);
    // A tap on the socket hears the bytes first, so the close frame has been dealt with by the next tick.
    const isEnded = event(socket._socket, 'data').then(() => socket._socket.writableEnded);
    peer.send(close(1000));
    expect([role, await isEnded, socket.readyState]).toEqual([role, role === 'server', 2]);
  }
});
