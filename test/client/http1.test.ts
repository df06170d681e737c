import { once } from 'node:events';
import http from 'node:http';
import net from 'node:net';
import fc from 'fast-check';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { dial } from '../../src';
import { bodyIn } from '../../src/client/http1/body';
import { HeadParser } from '../../src/client/http1/head-parser';
import { acceptKey } from '../../src/handshake';
import { failureOf, roundTrip, start, tcpServer } from '../server/support';
import { rawServer } from '../support/peer';

afterEach(() => vi.restoreAllMocks());

const parse = (text, options = {}) => new HeadParser(options).read(Buffer.from(text, 'latin1'));

/** A proxy that says `answer`, and then leads to `port`. */
const proxyTo = (port, answer) =>
  tcpServer((socket) =>
    socket.once('data', () => {
      socket.write(answer);
      socket.pipe(net.connect(port, '127.0.0.1').on('error', () => {})).pipe(socket);
    }),
  );

test('neither a dial nor its tunnel goes through node:http, which may have been patched', async () => {
  const { url, port } = await start();
  const proxy = `http://127.0.0.1:${(await proxyTo(port, 'HTTP/1.1 200 OK\r\n\r\n')).port}`;
  const refuse = () => {
    throw new Error('node:http was used');
  };
  for (const name of ['request', 'get', 'ClientRequest']) vi.spyOn(http, name).mockImplementation(refuse);
  vi.spyOn(http.OutgoingMessage.prototype, 'end').mockImplementation(refuse);
  expect([await roundTrip(await dial(url)), await roundTrip(await dial(url, { proxy }))]).toEqual(['hello', 'hello']);
});

test("a proxy's interim responses are skipped", async () => {
  const { url, port } = await start();
  const answer = 'HTTP/1.1 100 Continue\r\n\r\nHTTP/1.1 103 Early Hints\r\nLink: a\r\n\r\nHTTP/1.0 200 OK\r\n\r\n';
  const proxy = `http://127.0.0.1:${(await proxyTo(port, answer)).port}`;
  expect(await roundTrip(await dial(url, { proxy }))).toBe('hello');
});

test('several cookies go in one header', async () => {
  const { url, accepted } = await rawServer();
  await dial(url, { headers: { cookie: ['a=1', 'b=2'], 'X-List': ['1', '2'] } });
  expect((await accepted).head).toContain('cookie: a=1; b=2\r\nX-List: 1\r\nX-List: 2');
});

test.each([
  [{ maxHeaderSize: 32_768 }, (head) => head.replace('\r\n', `\r\nSet-Cookie: ${'x'.repeat(20_000)}\r\n`)],
  [{ insecureHTTPParser: true }, (head) => head.replaceAll('\r\n', '\n')],
  [{ insecureHTTPParser: true }, (head) => head.replace('Upgrade:', 'X: \x01\r\nno colon\r\nUpgrade :')],
])('%j opens what is refused without it, with an error that names it', async (options, change) => {
  const { url } = await tcpServer((socket) =>
    socket.once('data', (request) => {
      const accept = acceptKey(/Sec-WebSocket-Key: (\S+)/.exec(request)[1]);
      socket.write(
        change(
          `HTTP/1.1 101 OK\r\nUpgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Accept: ${accept}\r\n\r\n`,
        ),
      );
    }),
  );
  expect((await failureOf(dial(url))).message).toContain(Object.keys(options)[0]);
  expect((await dial(url, options)).state).toBe('open');
});

test('empty list elements in a response are ignored', async () => {
  const { url } = await rawServer({ headers: ['Sec-WebSocket-Protocol: , a,', 'Sec-WebSocket-Extensions: ,'] });
  expect(await dial(url, { protocols: 'a' })).toMatchObject({ protocol: 'a', extensions: '' });
});

describe('the head of a response', () => {
  test('is the same however it is cut up', () => {
    const head = Buffer.from(
      '\r\nHTTP/1.1 100 Continue\r\nX: 0\r\n\r\nHTTP/1.1 302\r\nA:1 \r\na:\t2\r\n 3\r\nSet-Cookie: b\r\nLocation: /c\r\n' +
        'Location: /d\r\n__proto__: \xe0\xa0\r\nEmpty:\r\n\r\n',
      'latin1',
    );
    const input = Buffer.concat([head, Buffer.from('rest\r\n')]);
    const headers = [
      ['a', '1, 2 3'],
      ['set-cookie', ['b']],
      ['location', '/c'],
      ['__proto__', '\xe0\xa0'],
      ['empty', ''],
    ];
    for (let size = 1; size <= input.length; size++) {
      const parser = new HeadParser({});
      let [parsed, at] = [undefined, 0];
      for (; !parsed; at += size) parsed = parser.read(input.subarray(at, at + size));
      const rest = `${parsed.rest}${input.subarray(at)}`;
      expect([parsed.statusCode, Object.entries(parsed.headers), rest]).toEqual([302, headers, 'rest\r\n']);
    }
  });

  test.each([
    ['line breaks before it', '\r\r\n\nHTTP/1.1 200 OK\r\n'],
    ['many headers just under the limit', `HTTP/1.1 200 OK\r\n${`Name: ${'x'.repeat(49)}\r\n`.repeat(300)}`],
    ['repeated headers', `HTTP/1.1 200 OK\r\n${'Cookie: a\r\nHost: b\r\nAuthorization: c\r\nVia: d\r\n'.repeat(2)}`],
  ])('with %s is read as node:http reads it', async (_name, head) => {
    const { port } = await tcpServer((socket) => socket.once('data', () => socket.end(`${head}\r\n`)));
    const [response] = await once(http.get({ host: '127.0.0.1', port, agent: false }), 'response');
    expect(parse(`${head}\r\n`).headers).toEqual(response.resume().headers);
  });

  test('has a limit however short its lines are', () => {
    const head = `HTTP/1.1 200 OK\n${':\n'.repeat(100)}`;
    expect(() => parse(head, { maxHeaderSize: 100, insecureHTTPParser: true })).toThrow(/maxHeaderSize/);
  });

  test.each([
    ['\x15\x03', 'HPE_INVALID_CONSTANT'],
    ['HTTP/1.1 1010 OK\r\n', 'HPE_INVALID_STATUS'],
    ['HTTP/1.1 200 OK\n', 'HPE_CR_EXPECTED'],
    ['HTTP/1.1 200 OK\r\nA: 1\rB: 2\r\n\r\n', 'HPE_INVALID_HEADER_TOKEN'],
    ['HTTP/1.1 200 OK\r\n A: 1\r\n\r\n', 'HPE_INVALID_HEADER_TOKEN'],
    ['\r\n'.repeat(51), 'HPE_HEADER_OVERFLOW'],
  ])('%j is refused with %s', (text, code) => {
    expect(() => parse(text, { maxHeaderSize: 100 })).toThrow(expect.objectContaining({ code }));
  });
});

test('any start of a chunked body gives a start of its content', () => {
  const property = fc.property(fc.array(fc.string({ minLength: 1 })), fc.nat(), (chunks, cut) => {
    const wire = `${chunks.map((chunk) => `${chunk.length.toString(16)};x\r\n${chunk}\r\n`).join('')}0\r\n`;
    const read = (text) => bodyIn(Buffer.from(text), { headers: { 'transfer-encoding': 'chunked' } });
    expect(read(wire)).toEqual({ bytes: Buffer.from(chunks.join('')), isComplete: true });
    const { bytes, isComplete } = read(wire.slice(0, cut % wire.length));
    expect([chunks.join('').startsWith(String(bytes)), isComplete]).toEqual([true, false]);
  });
  fc.assert(property, { seed: 9112 });
});
