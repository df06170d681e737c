import net from 'node:net';
import { expect, test, vi } from 'vitest';
import { dial } from '../../src';
import { failureOf, roundTrip, start } from '../server/support';
import { makeCertificate } from '../support/certificate';

const certificate = makeCertificate();
const tls = { ca: certificate.cert };
const headers = { authorization: 'Bearer a', COOKIE: 'a=1', Host: 'app.test', 'X-Trace': '1' };

/** Accepts at /end, and sends every other path to `location`. */
function redirecting(location, { status = 302, ...options } = {}) {
  const authorize = ({ url, headers }) =>
    url === '/end' || { status, headers: { Location: location.replace('SELF', headers.host) } };
  return start({ authorize, ...options });
}

test.each([301, 302, 303, 307, 308])('a %i on one host keeps the headers, and is signed anew', async (status) => {
  const { url, requests } = await redirecting('/end#part', { status });
  const connection = await dial(url, { headers, sign: ({ url }) => ({ headers: { 'X-Signed': url.pathname } }) });
  expect(connection.url).toBe(`${url}end`);
  expect(requests[0].headers).toMatchObject({ authorization: 'Bearer a', cookie: 'a=1', 'x-signed': '/end' });
  expect(await roundTrip(connection)).toBe('hello');
});

test.each(['/end', 'http://SELF/end'])("the URL's credentials follow %s on the same host", async (location) => {
  const { port, requests } = await redirecting(location);
  await dial(`ws://ann:secret@127.0.0.1:${port}/`);
  expect(requests[0].headers.authorization).toBe(`Basic ${btoa('ann:secret')}`);
});

test('another host gets no Authorization, Cookie, Host or signature', async () => {
  const other = await start();
  const { port } = await redirecting(`//127.0.0.1:${other.port}/`);
  const sign = vi.fn(() => ({ headers: { 'X-Signed': 'yes' } }));
  await dial(`ws://ann:secret@127.0.0.1:${port}/`, { headers, sign });
  const { authorization, cookie, host, 'x-signed': signed, 'x-trace': trace } = other.requests[0].headers;
  expect({ authorization, cookie, signed, host, trace }).toEqual({ host: `127.0.0.1:${other.port}`, trace: '1' });
  expect(sign).toHaveBeenCalledOnce();
});

test('ws: may lead to wss:', async () => {
  const secure = await start({ tls: certificate });
  expect((await dial((await redirecting(secure.url)).url, { tls })).url).toBe(secure.url);
});

test.each([
  ['ws://SELF/end', 'without TLS', { tls: certificate }],
  ['ws+unix:/no/such/socket', 'local socket', {}],
  ['ftp://SELF/', 'protocol must be', {}],
  ['http://[', 'Invalid URL', {}],
  ['/again', 'more than 10', {}],
])('a redirect to %s is not followed', async (location, why, options) => {
  const { url, requests } = await redirecting(location, options);
  const message = expect.stringContaining(why);
  expect(await failureOf(dial(url, { tls }))).toMatchObject({ code: 'ERR_REDIRECT', status: 302, message });
  expect(requests).toEqual([]);
});

test('maxRedirects counts redirects', async () => {
  const { url } = await redirecting('/end');
  expect(await failureOf(dial(url, { maxRedirects: 0 }))).toMatchObject({ code: 'ERR_REDIRECT' });
  expect((await dial(url, { maxRedirects: 1 })).state).toBe('open');
});

test('a redirect is a refusal with followRedirects off or a given stream, but not with a socket function', async () => {
  const { url, port } = await redirecting('/end');
  const socket = () => net.connect(port, '127.0.0.1');
  const refusal = { code: 'ERR_UNEXPECTED_STATUS', status: 302, headers: { location: '/end' } };
  expect(await failureOf(dial(url, { followRedirects: false }))).toMatchObject(refusal);
  expect(await failureOf(dial(url, { socket: socket() }))).toMatchObject(refusal);
  expect((await dial(url, { socket })).url).toBe(`${url}end`);
});
