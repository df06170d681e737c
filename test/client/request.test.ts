import { describe, expect, test } from 'vitest';
import { dial } from '../../src';
import { createKey } from '../../src/handshake';
import { echo, failureOf, INJECTIONS, roundTrip, start, WIDE_INJECTION } from '../server/support';

describe('the request', () => {
  test('carries the path, headers, origin and subprotocols', async () => {
    const { url, port, requests } = await start({ protocols: ['b'], origins: ['https://app.test'] });
    const connection = await dial(`${url}feed?x=1`, {
      headers: { 'X-Number': 7, 'X-List': ['a', 'b'], 'X-Absent': undefined },
      origin: 'https://app.test',
      protocols: ['a', 'b'],
    });
    expect(connection).toMatchObject({ protocol: 'b', url: `${url}feed?x=1`, remoteAddress: { port } });
    expect(requests[0].url).toBe('/feed?x=1');
    expect(requests[0].headers).toMatchObject({ 'x-number': '7', 'x-list': 'a, b', origin: 'https://app.test' });
    expect(requests[0].headers).not.toHaveProperty('x-absent');
    expect(await roundTrip(connection)).toBe('hello');
  });

  test('takes an http: URL, and sends its credentials as basic authentication', async () => {
    const { port, requests } = await start();
    await dial(new URL(`http://ann:p%40ss%C3%A9@127.0.0.1:${port}`));
    expect(requests[0].headers.authorization).toBe(`Basic ${Buffer.from('ann:p@ssé').toString('base64')}`);
  });

  test("lets a header replace Host, but not the handshake's own", async () => {
    const { url, requests } = await start();
    await dial(url, { headers: { host: 'app.test', upgrade: 'other', 'sec-websocket-key': 'bad' } });
    expect(requests[0].headersDistinct).toMatchObject({ host: ['app.test'], upgrade: ['websocket'] });
  });

  test('negotiates compression only when asked', async () => {
    const { url } = await start({ perMessageDeflate: true });
    expect((await dial(url)).extensions).toBe('');
    const connection = await dial(url, { perMessageDeflate: true });
    expect(connection.extensions).toBe('permessage-deflate');
    expect(await roundTrip(connection, 'a'.repeat(5000))).toBe('a'.repeat(5000));
  });

  test.each([
    ['not a URL', {}, /Invalid URL/],
    ['ftp://127.0.0.1/', {}, /protocol must be/],
    ['#part', {}, /fragment/],
    ['', { timeout: -1 }, /timeout/],
    ['', { maxRedirects: Number.NaN }, /maxRedirects/],
    ['', { protocols: ['a', 'a'] }, /subprotocol/],
    ['', { headers: new Headers({ a: 'b' }) }, /plain object/],
    ['', { socket: () => {}, proxy: 'env' }, /only one/],
  ])('rejects %j with %j', async (address, options, message) => {
    const { url } = await start();
    await expect(dial(/^#|^$/.test(address) ? url + address : address, options)).rejects.toThrow(message);
  });
});

describe('sign', () => {
  test('sees the final request, and may change it after a wait', async () => {
    const { url, requests } = await start();
    let seen;
    await dial(url, {
      headers: { 'X-Drop': '1' },
      protocols: 'a',
      async sign(request) {
        seen = structuredClone({ ...request, url: request.url.href });
        await new Promise(setImmediate);
        request.url.searchParams.set('signature', 'a b');
        request.headers.Authorization = 'Signed';
        delete request.headers['X-Drop'];
      },
    });
    const [{ headers, url: path }] = requests;
    expect(seen).toMatchObject({ method: 'GET', url, headers: { Host: headers.host, 'Sec-WebSocket-Protocol': 'a' } });
    expect(seen.headers['Sec-WebSocket-Key']).toBe(headers['sec-websocket-key']);
    expect([path, headers.authorization, headers['x-drop']]).toEqual(['/?signature=a+b', 'Signed', undefined]);
  });

  test('may return headers to add, and another URL, which Host follows', async () => {
    const [first, second] = [await start(), await start()];
    await dial(first.url, { sign: () => ({ url: new URL(second.url), headers: { authorization: 'Signed' } }) });
    expect(first.requests).toEqual([]);
    expect(second.requests[0].headers).toMatchObject({ host: `127.0.0.1:${second.port}`, authorization: 'Signed' });
  });

  test('has the response checked against the key and subprotocols that it set', async () => {
    const { url } = await start({ protocols: 'token.abc' });
    const headers = { 'sec-websocket-protocol': 'token.abc', 'sec-websocket-key': createKey() };
    expect((await dial(url, { sign: () => ({ headers }) })).protocol).toBe('token.abc');
  });

  test('fails the dial with its own error', async () => {
    const { url } = await start();
    const error = new Error('no key');
    expect(await failureOf(dial(url, { sign: () => Promise.reject(error) }))).toBe(error);
  });
});

describe.each([...INJECTIONS, WIDE_INJECTION])('%j adds no header line', (evil) => {
  test('through headers, origin, protocols or sign', async () => {
    const { url, requests } = await start({ origins: '*' }, echo);
    for (const options of [
      { headers: { 'X-A': evil } },
      { headers: { 'X-A': ['fine', evil] } },
      { headers: { [evil]: 'a' } },
      { headers: { Host: evil } },
      { origin: evil },
      { protocols: [evil] },
      { sign: () => ({ headers: { 'X-A': evil } }) },
      { sign: (request) => void Object.assign(request.headers, { [evil]: 'a' }) },
    ]) {
      await expect(dial(url, options)).rejects.toThrow(/Invalid character|valid HTTP token|invalid or duplicated/);
    }
    expect(requests).toEqual([]);
  });

  test('through the URL', async () => {
    const { port, requests } = await start();
    await dial(`ws://${encodeURIComponent(evil)}:x@127.0.0.1:${port}/${evil}?${evil}`);
    expect(requests[0].headers).not.toHaveProperty('x-injected');
  });
});
