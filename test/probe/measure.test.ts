import { X509Certificate } from 'node:crypto';
import http from 'node:http';
import net from 'node:net';
import { setTimeout as sleep } from 'node:timers/promises';
import { rootCertificates } from 'node:tls';
import { describe, expect, test } from 'vitest';
import { measure, ProbeError, probe } from '../../src/probe';
import { signatureAlgorithm } from '../../src/probe/signature-algorithm';
import { Samples } from '../../src/probe/statistics';
import { makeCertificate } from '../support/certificate';
import { listen, rawServer } from '../support/peer';
import { reservePort } from '../support/ports';
import { DELAY, echo, endpoint, expectDelayIn } from './endpoints';

const failureOf = async (promise) => {
  const error = await promise.catch((error) => error);
  expect(error).toBeInstanceOf(ProbeError);
  return error;
};

describe('measure', () => {
  test('tells all about a TLS endpoint', async () => {
    const certificate = makeCertificate({ commonName: 'Probe', names: ['localhost', 'a, b.test'] });
    const { url, port, ca } = await endpoint(echo, { certificate, protocols: 'chat' });
    const result = await measure(url.replace('//', '//ada:secret@'), {
      text: 'hello',
      protocols: 'chat',
      headers: { 'X-Trace': '7' },
      tls: { ca },
    });
    expect(result).toMatchObject({
      url,
      reply: 'hello',
      status: 101,
      protocol: 'chat',
      remoteAddress: { address: '127.0.0.1', port },
      localAddress: { address: '127.0.0.1' },
      requestHeaders: { 'x-trace': '7', upgrade: 'websocket' },
      responseHeaders: { 'sec-websocket-protocol': 'chat' },
      close: { code: 1000, clean: true },
      tls: { version: 'TLSv1.3', cipher: expect.stringMatching(/^TLS_/), authorizationError: undefined },
    });
    const parsed = new X509Certificate(ca);
    expect(result.tls.certificates).toEqual([
      {
        subject: 'CN=Probe',
        issuer: 'CN=Probe',
        validFrom: new Date(parsed.validFrom).toISOString(),
        validTo: new Date(parsed.validTo).toISOString(),
        names: ['localhost', 'a, b.test', '127.0.0.1'],
        publicKeyAlgorithm: 'EC P-256',
        signatureAlgorithm: 'ECDSA-SHA256',
        serialNumber: '01',
        fingerprint256: parsed.fingerprint256,
      },
    ]);
    const phases = ['dnsLookup', 'tcpConnection', 'tlsHandshake', 'wsHandshake', 'messageRoundTrip', 'connectionClose'];
    expect(Object.keys(result.timings)).toEqual([...phases, 'total']);
    let sum = 0;
    for (const phase of phases) {
      sum += result.timings[phase];
      expect(result.cumulative[phase]).toBeCloseTo(sum, 2);
    }
    expect(result.timings.total).toBe(result.cumulative.connectionClose);
  });

  test('pings by default, and leaves out the phases that did not happen', async () => {
    const result = await measure((await endpoint()).url, { count: 3 });
    expect(Object.keys(result.cumulative)).toEqual([
      'tcpConnection',
      'wsHandshake',
      'messageRoundTrip',
      'connectionClose',
    ]);
    expect([result.reply, result.tls, result.roundTrips.count]).toEqual([undefined, undefined, 3]);
    expect(result.timings.messageRoundTrip).toBe(result.roundTrips.mean);
  });

  test('gets its pong from behind megabytes of messages', async () => {
    const { url } = await endpoint(async (connection) => {
      for (let sent = 0; sent < 8; sent++) connection.send(Buffer.alloc(1 << 20));
      await connection.closed;
    });
    expect((await measure(url)).roundTrips.count).toBe(1);
  });

  test('sends JSON, and skips what is not the reply', async () => {
    const { url } = await endpoint((connection) => connection.send('welcome').then(() => echo(connection)));
    const { reply } = await measure(url, { json: { a: 1 }, isReply: (message) => message !== 'welcome' });
    expect(reply).toBe('{"a":1}');
  });

  test('counts the hops before the last as redirects', async () => {
    const { url } = await endpoint();
    const redirecting = http.createServer(async (_, response) => {
      await sleep(DELAY);
      response.writeHead(302, { location: url }).end();
    });
    const first = `ws://127.0.0.1:${await listen(redirecting)}/`;
    const result = await measure(first);
    expect(result).toMatchObject({ url, redirectedFrom: [first] });
    expectDelayIn('redirects', result.timings);
  });

  test('takes a hang-up for an unclean close, and not for a failure', async () => {
    const { url, accepted } = await rawServer();
    accepted.then((peer) => peer.next().then(() => peer.socket.end()));
    expect((await measure(url, { count: 0 })).close).toEqual({ code: 1006, reason: '', clean: false });
  });
});

describe('a failure names its phase', () => {
  test('dnsLookup', async () => {
    const resolve = () => Promise.reject(new Error('no answer'));
    const error = await failureOf(measure('ws://localhost', { resolve }));
    expect(error).toMatchObject({ phase: 'dnsLookup', code: 'ERR_DNS' });
  });

  test('tcpConnection', async () => {
    const error = await failureOf(measure(`ws://127.0.0.1:${await reservePort()}`));
    expect(error).toMatchObject({ phase: 'tcpConnection', code: 'ERR_CONNECT' });
  });

  test('tlsHandshake, with the timings so far', async () => {
    const { url, ca, port } = await endpoint(echo, { certificate: makeCertificate({ expired: true }) });
    const error = await failureOf(measure(url, { tls: { ca } }));
    expect(error).toMatchObject({ phase: 'tlsHandshake', code: 'ERR_TLS', measurement: { remoteAddress: { port } } });
    expect(Object.keys(error.timings)).toEqual(['dnsLookup', 'tcpConnection', 'tlsHandshake', 'total']);
  });

  test('wsHandshake, refused', async () => {
    const { url } = await endpoint(echo, { authorize: () => ({ status: 401, headers: { 'X-Why': 'token' } }) });
    expect(await failureOf(measure(url))).toMatchObject({
      phase: 'wsHandshake',
      measurement: { status: 401, responseHeaders: { 'x-why': 'token' } },
    });
  });

  test('wsHandshake, stuck', async () => {
    const port = await listen(net.createServer());
    const error = await failureOf(measure(`ws://127.0.0.1:${port}`, { timeout: 1000 }));
    expect(error).toMatchObject({ phase: 'wsHandshake', code: 'ERR_DIAL_TIMEOUT' });
    expect(error.message).toContain('the WebSocket handshake did not finish');
  });

  test('messageRoundTrip, and the connection does not outlive it', async () => {
    const { url, accepted } = await rawServer();
    const error = await failureOf(measure(url, { text: 'hi', timeout: 1000 }));
    expect(error).toMatchObject({ phase: 'messageRoundTrip', code: 'ERR_READ_TIMEOUT' });
    expect(error.timings.messageRoundTrip).toBeGreaterThan(900);
    expect(await (await accepted).rest()).toEqual(['text hi']);
  });

  test('messageRoundTrip, when the server closes', async () => {
    const { url } = await endpoint((connection) => connection.receive().then(() => connection.close(4001, 'no')));
    const error = await failureOf(measure(url, { text: 'hi' }));
    expect(error).toMatchObject({ phase: 'messageRoundTrip', code: 'ERR_CONNECTION_CLOSED', cause: { code: 4001 } });
  });

  test('connectionClose', async () => {
    const error = await failureOf(measure((await rawServer()).url, { count: 0, closeTimeout: 20 }));
    expect(error).toMatchObject({ phase: 'connectionClose', code: 'ERR_CLOSE_TIMEOUT' });
  });

  test("but the caller's mistakes and aborts stay what they are", async () => {
    const { url, accepted } = await rawServer();
    await expect(measure('ftp://localhost')).rejects.toThrow(SyntaxError);
    await expect(measure(url, { text: 'a', json: 1 })).rejects.toThrow(TypeError);
    await expect(measure(url, { headers: { 'a b': '1' } })).rejects.toThrow(TypeError);
    await expect(measure(url, { count: 1.5 })).rejects.toThrow(RangeError);
    const abort = new AbortController();
    accepted.then((peer) => peer.next()).then(() => abort.abort('enough'));
    await expect(measure(url, { text: 'a', signal: abort.signal })).rejects.toBe('enough');
  });
});

test('a long-lived probe has the same timings, without the time at rest', async () => {
  const opened = await probe((await endpoint()).url);
  expect(Object.keys(opened.measurement().timings)).toEqual(['tcpConnection', 'wsHandshake', 'total']);
  const first = await opened.roundTrip({ text: 'one' });
  await opened.connection.send('by hand');
  expect([first.reply, await opened.connection.receive()]).toEqual(['one', 'by hand']);
  const second = await opened.roundTrip();
  const { timings, cumulative, roundTrips, close } = await opened.close();
  expect(roundTrips).toMatchObject({ count: 2, max: Math.max(first.time, second.time) });
  expect(cumulative.messageRoundTrip - cumulative.wsHandshake).toBeCloseTo(roundTrips.mean, 2);
  expect(timings.connectionClose).toBeGreaterThan(0);
  expect(close.clean).toBe(true);
});

test('statistics use the nearest rank', () => {
  const samples = new Samples();
  for (let sample = 100; sample > 0; sample--) samples.add(sample);
  const expected = { count: 100, min: 1, mean: 50.5, p50: 50, p90: 90, p99: 99, max: 100, stddev: 28.866 };
  expect(samples.statistics()).toEqual(expected);
});

test("the signature algorithm of each of Node's root certificates has a name", () => {
  const names = rootCertificates.map((pem) => signatureAlgorithm(new X509Certificate(pem).raw));
  expect(names).toContain('RSA-SHA256');
  expect(names.filter((name) => !/^(RSA|ECDSA)-/.test(name))).toEqual([]);
});
