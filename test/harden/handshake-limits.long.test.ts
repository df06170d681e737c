// Handshakes that are meant to trip a parser, sent to a server and to a client with a capped heap.
import { createServer } from 'node:net';
import { constants, deflateRawSync } from 'node:zlib';
import { describe, expect, test } from 'vitest';
import { dial } from '../../src';
import { encodeFrames } from '../../src/fuzz';
import { binary } from '../../src/fuzz/raw-frame';
import { acceptKey } from '../../src/handshake';
import { brief, listen, Peer, rawClient, rawServer, text, upgradeRequest } from '../support/peer';
import { APIS, cappedServer, inCappedProcess, MIB } from './capped';

const EXTENSIONS = 'Sec-WebSocket-Extensions';
const PROTOCOL = 'Sec-WebSocket-Protocol';
const OBJECT_KEYS = ['constructor', '__proto__', 'toString', 'hasOwnProperty'];
const BAD_WINDOWS = ['server', 'client'].flatMap((side) =>
  ['0', '7', '16', '-9', '08', '1e1', '9.5', '4294967305', '""'].map(
    (bits) => `permessage-deflate; ${side}_max_window_bits=${bits}`,
  ),
);
const statusOf = ({ head }) => Number(head.split(' ')[1]);
const fillers = (count) => Array.from({ length: count }, (_, index) => `${index.toString(36)}:`);

describe.each(APIS)('a server of the %s API', (api) => {
  async function start() {
    const server = await cappedServer(api, { perMessageDeflate: true, protocols: ['chat'] });
    return { server, offer: (headers) => rawClient(server.port, { request: upgradeRequest(headers) }) };
  }

  test('refuses thousands of headers, also where they push its own out of what node:http keeps', async () => {
    const { server } = await start();
    const statuses = [];
    for (const count of [2500, 10_000]) {
      const lines = ['GET / HTTP/1.1', 'Host: localhost', ...fillers(count)];
      statuses.push(statusOf(await rawClient(server.port, { request: upgradeRequest({}, lines.join('\r\n')) })));
    }
    for (const status of statuses) expect([400, 404, 426, 431]).toContain(status);
    await server.holdsLessThan(2 * MIB);
  });

  test("takes the names of Object's properties for unknown extensions like any other", async () => {
    const { server, offer } = await start();
    for (const name of OBJECT_KEYS) {
      const peer = await offer({ [EXTENSIONS]: `${name}; polluted=1; ${name}=1, ${name}` });
      expect(statusOf(peer)).toBe(101);
      expect(peer.head).not.toContain(EXTENSIONS);
      peer.send(text('hello'));
      expect(brief(await peer.next())).toBe('text hello');
      expect((await offer({ [EXTENSIONS]: `permessage-deflate; ${name}` })).head).not.toContain(EXTENSIONS);
    }
    expect(await server.ask('isPolluted')).toBe(false);
    await server.holdsLessThan(2 * MIB);
  });

  test('answers headers that are mostly spaces', async () => {
    const { server, offer } = await start();
    for (const name of [PROTOCOL, EXTENSIONS]) {
      expect(statusOf(await offer({ [name]: `a${' '.repeat(15_000)}b` }))).toBe(400);
      // The promise API ignores the empty elements of a list, and ws does not.
      for (const value of [`a,${' \t'.repeat(7500)},`, ' '.repeat(15_000)]) {
        expect(statusOf(await offer({ [name]: value }))).toBe(api === 'ws' ? 400 : 101);
        await server.servesNeighbour();
      }
    }
    await server.holdsLessThan(2 * MIB);
  });

  test('never agrees to window bits out of range', async () => {
    const { server, offer } = await start();
    for (const value of BAD_WINDOWS) {
      const peer = await offer({ [EXTENSIONS]: value });
      expect(statusOf(peer), value).toBe(api === 'ws' || value.endsWith('""') ? 400 : 101);
      expect(peer.head).not.toContain('permessage-deflate');
    }
    await server.holdsLessThan(2 * MIB);
  });

  test('names no subprotocol that was not offered', async () => {
    const { server, offer } = await start();
    expect((await offer({})).head).not.toContain(PROTOCOL);
    expect((await offer({ [PROTOCOL]: '__proto__' })).head).not.toContain('chat');
    await server.servesNeighbour();
  });
});

/** Tries each URL in turn while a healthy connection stays open, and tells how each attempt ended. */
async function tryEach({ dial, serve, WebSocket }, held, api, urls) {
  const options = { perMessageDeflate: true, maxPayload: 2 ** 22 };
  const healthy = await serve({ port: 0, host: '127.0.0.1' }, async (connection) => {
    for await (const message of connection) await connection.send(message);
  });
  const neighbour = await dial(`ws://127.0.0.1:${healthy.address().port}`);
  const attempt = {
    ws: (url) => new Promise((_resolve, reject) => new WebSocket(url, ['chat'], options).on('error', reject)),
    promise: async (url) => (await dial(url, { ...options, protocols: 'chat' })).receive(),
  };
  const before = await held();
  const errors = [];
  for (const url of urls) {
    errors.push(await attempt[api](url).catch((error) => error.message));
    await neighbour.send('still there?');
    await neighbour.receive();
  }
  return { errors, growth: (await held()) - before };
}

/** The URL of a server whose 101 has `count` other headers in front of those that matter. */
async function answeringBehindFillers(count) {
  const server = createServer(async (socket) => {
    const [, key] = /Key: (\S+)/i.exec(await new Peer(socket, false).readHead());
    const own = ['Upgrade: websocket', 'Connection: Upgrade', `Sec-WebSocket-Accept: ${acceptKey(key)}`];
    socket.end(['HTTP/1.1 101 Switching Protocols', ...fillers(count), ...own, '\r\n'].join('\r\n'));
  });
  return `ws://127.0.0.1:${await listen(server)}`;
}

test('dial reads thousands of headers that fit in maxHeaderSize', async () => {
  const connection = await dial(await answeringBehindFillers(2500));
  connection.terminate();
  expect(Object.keys(connection.headers)).toHaveLength(2503);
});

test('dial takes a blank subprotocol header for no subprotocol', async () => {
  const { url } = await rawServer({ headers: [`${PROTOCOL}: ${' '.repeat(9000)}`] });
  const connection = await dial(url);
  connection.terminate();
  expect(connection.protocol).toBe('');
});

describe.each(APIS)('a client of the %s API', (api) => {
  async function expectErrors(urls, pattern) {
    const { errors, growth } = await inCappedProcess(tryEach, api, urls);
    expect(errors).toEqual(urls.map(() => expect.stringMatching(pattern)));
    expect(growth).toBeLessThan(4 * MIB);
  }
  const answering = (list) => Promise.all(list.map(async (options) => (await rawServer(options)).url));
  const naming = (name, values) => answering(values.map((value) => ({ headers: [`${name}: ${value}`] })));

  test('refuses a subprotocol that it did not offer', async () => {
    const spaces = api === 'ws' ? ' '.repeat(9000) : `chat${' '.repeat(9000)}chat`;
    await expectErrors(await naming(PROTOCOL, ['other', 'Chat', 'chat, chat', spaces, ...OBJECT_KEYS]), /subprotocol/);
  });

  test("refuses the names of Object's properties as extensions and as parameters", async () => {
    const values = OBJECT_KEYS.flatMap((name) => [name, `permessage-deflate; ${name}`]);
    await expectErrors(await naming(EXTENSIONS, values), /extension/i);
  });

  test('refuses window bits out of range', async () => {
    await expectErrors(await naming(EXTENSIONS, BAD_WINDOWS), /Invalid Sec-WebSocket-Extensions header/);
  });

  test('refuses thousands of headers', async () => {
    // node:http drops headers past a count, whereas `dial` reads all that fit in maxHeaderSize.
    const counts = api === 'ws' ? [2500, 10_000] : [10_000];
    await expectErrors(await Promise.all(counts.map(answeringBehindFillers)), /header/i);
  });

  test('refuses a length of 2^63, and a bomb', async () => {
    const zeros = deflateRawSync(Buffer.alloc(MIB), { finishFlush: constants.Z_SYNC_FLUSH });
    const frames = [
      binary('', { declaredLength: 2n ** 63n }),
      binary(Buffer.alloc(zeros.length * 1000, zeros), { rsv: 4 }),
    ];
    const headers = [`${PROTOCOL}: chat`, `${EXTENSIONS}: permessage-deflate`];
    const urls = await answering(frames.map((frame) => ({ headers, early: [encodeFrames([frame], 'server')] })));
    await expectErrors(urls, /1009|payload/);
  });

  test('throws on a typed array as a close reason, sends nothing of it, and can still close', async () => {
    const { url, accepted } = await rawServer();
    const outcome = inCappedProcess(
      async ({ dial, WebSocket }, _held, api, url) => {
        const socket = api === 'ws' ? new WebSocket(url) : await dial(url);
        if (api === 'ws') await require('node:events').once(socket, 'open');
        const errors = [];
        for (const Kind of [Float32Array, Float64Array, Uint16Array, BigInt64Array, Int8Array]) {
          errors.push(await (async () => socket.close(1000, new Kind(10)))().catch((error) => error.name));
        }
        socket.close(1000, 'bye');
        return errors;
      },
      api,
      url,
    );
    expect(await outcome).toEqual(Array(5).fill('TypeError'));
    expect(await (await accepted).rest()).toEqual(['close 1000 bye']);
  });
});
