// What a peer can make a server hold. Each case ends in a refusal or in bounded memory, and the neighbour is served.
import { constants, deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { encodeFrames } from '../../src/fuzz';
import { binary, close, continuation, ping, pong, text } from '../../src/fuzz/raw-frame';
import { brief, rawClient, upgradeRequest } from '../support/peer';
import { APIS, cappedServer, MIB } from './capped';

const MORE = { fin: false };
const COMPRESSED = { rsv: 4 };
const DEFLATE = { request: upgradeRequest({ 'Sec-WebSocket-Extensions': 'permessage-deflate' }) };

const wire = (...frames) => encodeFrames(frames, 'client');
const repeated = (bytes, times) => Buffer.alloc(bytes.length * times, bytes);
/** It ends between blocks, so that it can be repeated. */
const MIB_OF_ZEROS = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_SYNC_FLUSH });
const bomb = (mebibytes) => repeated(MIB_OF_ZEROS, mebibytes).subarray(0, -4);

describe.each(APIS)('a server of the %s API', (api) => {
  test('refuses a length of 2^63, and any other over the limit, on the header alone', async () => {
    const server = await cappedServer(api);
    for (const declaredLength of [2n ** 63n, 2n ** 64n - 1n, 2n ** 63n - 1n, 2n ** 53n, 2n ** 32n, 104_857_601n]) {
      const peer = await rawClient(server.port);
      peer.send(wire(binary('', { declaredLength })));
      expect(await peer.rest()).toEqual(['close 1009']);
    }
    await server.holdsLessThan(MIB);
  });

  test('sets nothing aside for 2,000 peers that announce 100 MiB and send one byte', async () => {
    const server = await cappedServer(api);
    const early = [wire(ping('read'), binary('a', { declaredLength: BigInt(100 * MIB) }))];
    for (let round = 0; round < 20; round++) {
      const peers = await Promise.all(Array.from({ length: 100 }, () => rawClient(server.port, { early })));
      for (const peer of peers) expect(brief(await peer.next())).toBe('pong read');
      await server.servesNeighbour();
    }
    await server.holdsLessThan(2000 * 16 * 1024);
  });

  test.each([
    ['empty', '', {}],
    ['one-byte', 'a', {}],
    ['empty compressed', '', COMPRESSED],
  ])('refuses endless %s fragments', async (_name, payload, fields) => {
    const server = await cappedServer(api, { perMessageDeflate: true });
    const peer = await rawClient(server.port, DEFLATE);
    peer.send(wire(text(payload, { ...MORE, ...fields })));
    expect(await server.flood(peer, repeated(wire(continuation(payload, MORE)), 10_000), 1000)).toBeLessThan(1000);
    expect(await peer.rest()).toEqual(['close 1008']);
    await server.holdsLessThan(2 * MIB);
  });

  test('holds little more than the bytes of messages that stop just short of the fragment limit', async () => {
    const server = await cappedServer(api);
    const start = Buffer.concat([wire(text('a', MORE)), repeated(wire(continuation('a', MORE)), 16_000), wire(ping())]);
    for (let count = 0; count < 50; count++) await (await rawClient(server.port, { early: [start] })).next();
    await server.holdsLessThan(50 * 3 * start.length);
  });

  test('holds only the bytes of a frame that is dripped, and then delivers it', async () => {
    const server = await cappedServer(api);
    const peer = await rawClient(server.port);
    const payload = Buffer.alloc(1500, 'drip €');
    const bytes = wire(binary(payload));
    for (let at = 0; at < bytes.length - 1; at++) {
      peer.send(bytes.subarray(at, at + 1));
      await server.servesNeighbour();
    }
    await server.holdsLessThan(MIB);
    peer.send(bytes.subarray(-1));
    expect((await peer.next()).payload).toEqual(payload);
  });

  test.each([
    ['alone', wire(binary(bomb(1000), COMPRESSED))],
    ['with a corrupt end', wire(binary(Buffer.concat([bomb(1000), Buffer.alloc(64, 0xff)]), COMPRESSED))],
    [
      'just over the limit, with a corrupt end',
      wire(binary(Buffer.concat([bomb(5), Buffer.alloc(9, 0xff)]), COMPRESSED)),
    ],
    ['before a corrupt message', wire(binary(bomb(5), COMPRESSED), binary(Buffer.alloc(64, 0xff), COMPRESSED))],
    [
      'in fragments',
      wire(binary('', { ...COMPRESSED, ...MORE }), ...Array(1000).fill(continuation(MIB_OF_ZEROS, MORE))),
    ],
  ])('stops inflating a bomb at maxPayload: %s', async (_name, bytes) => {
    const server = await cappedServer(api, { perMessageDeflate: true, maxPayload: 4 * MIB });
    const peer = await rawClient(server.port, DEFLATE);
    peer.send(bytes);
    await server.servesNeighbour();
    expect(await peer.rest()).toEqual(['close 1009']);
    await server.holdsLessThan(2 * MIB);
    await server.peakedBelow(64 * MIB);
  });

  test('refuses a bomb at the default limit too', async () => {
    const server = await cappedServer(api, { perMessageDeflate: true });
    const peer = await rawClient(server.port, DEFLATE);
    peer.send(wire(binary(bomb(4000), COMPRESSED)));
    await server.servesNeighbour();
    expect(await peer.rest()).toEqual(['close 1009']);
    await server.holdsLessThan(2 * MIB);
    await server.peakedBelow(400 * MIB);
  });

  test('refuses a message of nothing but final blocks, each of which would cost a zlib stream', async () => {
    const server = await cappedServer(api, { perMessageDeflate: true });
    const peer = await rawClient(server.port, DEFLATE);
    peer.send(wire(binary(repeated(Buffer.of(3, 0), 500_000), COMPRESSED)));
    expect(await peer.rest()).toEqual(['close 1007']);
    await server.holdsLessThan(2 * MIB);
  });

  test.each([0, 125])('queues few pongs for a peer that never reads its pings of %i bytes', async (size) => {
    const server = await cappedServer(api);
    const peer = await rawClient(server.port);
    peer.socket.pause();
    // The first flood fills the kernel's buffers.
    await server.flood(peer, repeated(wire(ping(Buffer.alloc(125))), 8000), 16);
    await server.flood(peer, Buffer.alloc(131 * 6 * 1000, wire(ping(Buffer.alloc(size)))), size ? 32 : 8);
    peer.send(wire(ping('the last')));
    while ((await server.ask('bytesRead')) < peer.socket.bytesWritten);
    await server.holdsLessThan(4 * MIB);

    // RFC 6455 §5.5.3: the latest is still answered.
    peer.socket.resume();
    let frame = await peer.next();
    while (frame.payload.length !== 8) frame = await peer.next();
    expect(brief(frame)).toBe('pong the last');
  });

  test.each([
    ['empty messages', repeated(wire(text()), 100_000)],
    ['large messages', wire(binary(Buffer.alloc(MIB)))],
    ['one huge message', wire(binary(Buffer.alloc(MIB), { declaredLength: BigInt(100 * MIB) }))],
    ['tiny messages among pongs', repeated(wire(text('a'), ...Array(64).fill(pong(Buffer.alloc(125)))), 120)],
    ['small bombs', repeated(wire(binary(bomb(1), COMPRESSED)), 500)],
    [
      'empty messages of 16,000 fragments',
      repeated(
        Buffer.concat([wire(text('', MORE)), repeated(wire(continuation('', MORE)), 16_000), wire(continuation())]),
        10,
      ),
    ],
  ])('stops reading %s while the application does not read', async (_name, bytes) => {
    const server = await cappedServer(api, { perMessageDeflate: true }, { isIdle: true });
    const peer = await rawClient(server.port, DEFLATE);
    expect(await server.flood(peer, bytes, 90)).toBeLessThan(90);
    await server.holdsLessThan(8 * MIB);
  });

  test('holds a bounded queue of echoes for a peer that never reads', async () => {
    // The `ws` API has no such limit unless it is asked for. The promise API's handler waits in send().
    const server = await cappedServer(api, api === 'ws' ? { maxBufferedAmount: 4 * MIB } : {});
    const peer = await rawClient(server.port);
    peer.socket.pause();
    peer.send(repeated(wire(binary(Buffer.alloc(1000))), 64_000));
    while (!peer.socket.destroyed && !(await server.ask('isPaused'))) await server.servesNeighbour();
    await server.holdsLessThan(12 * MIB);
  });

  test('holds little for a peer that answers a close frame with a flood of empty messages', async () => {
    const server = await cappedServer(api);
    const peer = await rawClient(server.port, { request: upgradeRequest({}, 'GET /unwanted HTTP/1.1') });
    expect(brief(await peer.next())).toBe('close 1008');
    peer.send(repeated(wire(text()), 500_000));
    const isDone = async () => (await server.ask('isPaused')) || (await server.ask('bytesRead')) > 3_000_000;
    while (!peer.socket.readableEnded && !peer.socket.destroyed && !(await isDone()));
    await server.holdsLessThan(16 * MIB);
  });

  test('drops what follows a close frame or a fault', async () => {
    const server = await cappedServer(api);
    for (const [last, answer] of [
      [close(1000), 'close 1000'],
      [text('a', { rsv: 1 }), 'close 1002'],
    ]) {
      const peer = await rawClient(server.port);
      peer.send(wire(last), Buffer.alloc(16 * MIB, wire(text('more'))));
      expect(await peer.rest()).toEqual([answer]);
      while (peer.socket.writableLength > 0 && !peer.socket.destroyed) await server.servesNeighbour();
      await server.holdsLessThan(2 * MIB);
    }
  });
});
