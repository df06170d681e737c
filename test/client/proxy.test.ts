import http from 'node:http';
import https from 'node:https';
import net from 'node:net';
import { pipeline } from 'node:stream';
import { afterEach, describe, expect, test, vi } from 'vitest';
import { dial } from '../../src';
import { parseTarget } from '../../src/client/target';
import { chooseProxy } from '../../src/client/transport/proxy-choice';
import { deferred, failureOf, INJECTIONS, start, tcpServer } from '../server/support';
import { makeCertificate } from '../support/certificate';
import { listen } from '../support/peer';
import { reservePort } from '../support/ports';
import { APIS, ECHOED } from './apis';

const certificate = makeCertificate();
const proxyCertificate = makeCertificate({ commonName: 'proxy' });

afterEach(() => vi.useRealTimers());

/** Tunnels to the asked port of 127.0.0.1, whatever the host. */
async function startProxy(scheme = 'http') {
  const requests = [];
  const server = scheme === 'https' ? https.createServer(proxyCertificate) : http.createServer();
  server.on('connect', (request, socket) => {
    requests.push(request);
    socket.write('HTTP/1.1 200 OK\r\n\r\n');
    pipeline(socket, net.connect(Number(request.url.split(':').at(-1)), '127.0.0.1'), socket, () => {});
  });
  const url = `${scheme}://127.0.0.1:${await listen(server)}`;
  return { url, proxy: { url, tls: { ca: proxyCertificate.cert } }, requests };
}

describe.each(Object.entries(APIS))('%s', (_api, talk) => {
  test.each([
    ['ws', 'http'],
    ['ws', 'https'],
    ['wss', 'http'],
    ['wss', 'https'],
  ])('reaches %s: through an %s proxy', async (scheme, proxyScheme) => {
    const { url, port } = await start({ tls: scheme === 'wss' ? certificate : undefined });
    const { proxy, requests } = await startProxy(proxyScheme);
    expect(await talk(url, { proxy, tls: { ca: certificate.cert } })).toEqual(ECHOED);
    expect(requests).toMatchObject([{ url: `127.0.0.1:${port}`, headers: { host: `127.0.0.1:${port}` } }]);
  });

  test("checks the proxy's certificate and the server's, each by its own options", async () => {
    const { url } = await start({ tls: certificate });
    const { proxy } = await startProxy('https');
    await expect(talk(url, { proxy })).rejects.toThrow(/self-signed/);
    const error = await failureOf(talk(url, { proxy: proxy.url, tls: { rejectUnauthorized: false } }));
    expect(error).toMatchObject({ code: 'ERR_PROXY', cause: { code: 'DEPTH_ZERO_SELF_SIGNED_CERT' } });
  });

  test('shows each of the two only its own credentials, and as one line', async () => {
    const server = await start();
    const { url, requests } = await startProxy();
    const proxy = url.replace('//', `//ann:${encodeURIComponent(INJECTIONS[0])}@`);
    await talk(server.url, { proxy, headers: { Authorization: 'Bearer a' } });
    expect({ ...requests[0].headers }).toEqual({
      host: `127.0.0.1:${server.port}`,
      'proxy-authorization': `Basic ${btoa(`ann:${INJECTIONS[0]}`)}`,
    });
    expect(server.requests[0].headers).not.toHaveProperty('proxy-authorization');
  });

  test('puts an IPv6 address in brackets', async () => {
    const { port } = await start();
    const { proxy, requests } = await startProxy();
    await talk(`ws://[::1]:${port}`, { proxy });
    expect(requests[0].url).toBe(`[::1]:${port}`);
  });

  test('goes through the proxy again after a redirect', async () => {
    const end = await start();
    const first = await start({ authorize: () => ({ status: 302, headers: { Location: end.url } }) });
    const { proxy, requests } = await startProxy();
    expect(await talk(first.url, { proxy, followRedirects: true })).toEqual(ECHOED);
    expect(requests.map(({ url }) => url)).toEqual([`127.0.0.1:${first.port}`, `127.0.0.1:${end.port}`]);
  });

  test.each([
    ['refuses', (socket) => socket.write('HTTP/1.1 407 No\r\n\r\n'), /407 Proxy Authentication Required/],
    ['hangs up', (socket) => socket.end(), /hang up/],
    ['speaks no HTTP', (socket) => socket.write('\x05\xff'), /Parse Error/],
  ])('fails with ERR_PROXY, and no password, when the proxy %s', async (_name, answer, message) => {
    const { port, closed } = await tcpServer((socket) => socket.once('data', () => answer(socket)));
    const error = await failureOf(talk((await start()).url, { proxy: `http://ann:secret@127.0.0.1:${port}` }));
    expect(error).toMatchObject({ code: 'ERR_PROXY', message: expect.stringMatching(message) });
    expect(error.message).not.toContain('secret');
    await closed;
  });

  test('does not go direct when the proxy is down', async () => {
    const { url, requests } = await start();
    const error = await failureOf(talk(url, { proxy: `http://127.0.0.1:${await reservePort()}` }));
    expect(error).toMatchObject({ code: 'ERR_PROXY', cause: { code: 'ECONNREFUSED' } });
    expect(requests).toEqual([]);
  });

  describe.each([
    ['TLS with the proxy', 'https', 'ws', false],
    ['the CONNECT', 'http', 'ws', false],
    ['TLS in the tunnel', 'http', 'wss', true],
    ['the handshake in the tunnel', 'http', 'ws', true],
  ])('stalled in %s', (_stage, proxyScheme, scheme, opensTunnel) => {
    async function stall(options) {
      const stalled = deferred();
      const { port, closed } = await tcpServer((socket) =>
        socket.once('data', () => {
          if (opensTunnel) socket.once('data', stalled.resolve).write('HTTP/1.1 200 OK\r\n\r\n');
          else stalled.resolve();
        }),
      );
      const proxy = `${proxyScheme}://127.0.0.1:${port}`;
      const failure = failureOf(talk(`${scheme}://127.0.0.1:${port}`, { proxy, ...options }));
      await stalled.promise;
      return { failure, closed };
    }

    test('an abort closes the socket', async () => {
      const controller = new AbortController();
      const { failure, closed } = await stall({ signal: controller.signal });
      controller.abort();
      expect((await failure).message).toMatch(/aborted|closed before/);
      await closed;
    });

    test('a timeout closes the socket', async () => {
      // Held still, so that the time cannot run out before the stage is reached.
      vi.useFakeTimers({ toFake: ['setTimeout', 'clearTimeout'] });
      const { failure, closed } = await stall({ timeout: 200 });
      vi.advanceTimersByTime(200);
      expect((await failure).message).toMatch(/within 200 ms|timed out/);
      await closed;
    });
  });
});

test('the proxy is asked for the address that resolve gives, if it is one line', async () => {
  const { port } = await start();
  const { proxy, requests } = await startProxy();
  await dial(`ws://app.test:${port}`, { proxy, resolve: () => '127.0.0.1' });
  expect(requests[0].url).toBe(`127.0.0.1:${port}`);
  for (const address of INJECTIONS) {
    expect(await failureOf(dial('ws://app.test', { proxy, resolve: () => address }))).toMatchObject({
      code: 'ERR_PROXY',
    });
  }
  expect(requests).toHaveLength(1);
});

describe("proxy: 'env'", () => {
  const chosen = (url, env) => chooseProxy('env', parseTarget(url), env)?.url.host;

  test('takes HTTP_PROXY for ws: and HTTPS_PROXY for wss:, and lower case first', () => {
    const env = { HTTP_PROXY: 'http://plain:1', HTTPS_PROXY: 'secure:2' };
    expect([chosen('ws://a.test', env), chosen('wss://a.test', env)]).toEqual(['plain:1', 'secure:2']);
    expect(chosen('ws://a.test', { ...env, http_proxy: 'lower:3' })).toBe('lower:3');
    expect(chosen('wss://a.test', { ...env, HTTPS_PROXY: '' })).toBeUndefined();
    expect(chosen('ws+unix:/socket', env)).toBeUndefined();
    expect(chooseProxy(undefined, parseTarget('ws://a.test'), env)).toBeUndefined();
  });

  test.each([
    ['*', 'a.test', true],
    ['b.test, A.TEST', 'a.test', true],
    ['a.test', 'x.a.test', true],
    ['.a.test', 'a.test', true],
    ['*.a.test', 'x.a.test', true],
    ['a.test', 'xa.test', false],
    ['a.test:80', 'a.test', true],
    ['a.test:81', 'a.test', false],
    [',', 'a.test', false],
    ['0.0.1', '127.0.0.1', false],
    ['127.0.0.0/8', '127.1.2.3', true],
    ['127.0.0.0/24', '127.1.2.3', false],
    ['127.0.0.0/99', '127.0.0.1', false],
    ['::1', '[::1]', true],
    ['[0::1]:80', '[::1]', true],
    ['::/64', '[::1]', true],
  ])('NO_PROXY=%s spares %s: %s', (NO_PROXY, host, isSpared) => {
    expect(chosen(`ws://${host}`, { HTTP_PROXY: 'proxy:1', NO_PROXY })).toBe(isSpared ? undefined : 'proxy:1');
  });

  test('refuses another kind of proxy without showing its password', () => {
    expect(() => chosen('ws://a.test', { HTTP_PROXY: 'socks5://ann:secret@proxy' })).toThrow(
      new TypeError('The proxy in the environment must be an http: or https: URL'),
    );
  });
});
