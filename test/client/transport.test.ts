import dns from 'node:dns';
import { once } from 'node:events';
import { mkdtempSync, rmSync } from 'node:fs';
import http from 'node:http';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { Duplex, PassThrough } from 'node:stream';
import tls from 'node:tls';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial } from '../../src';
import { dialObserved } from '../../src/client/dial';
import { deferred, failureOf, never, roundTrip, start } from '../server/support';
import { makeCertificate } from '../support/certificate';
import { event } from '../support/peer';
import { needsPosix } from '../support/platform';
import { reservePort } from '../support/ports';

const certificate = makeCertificate({ names: ['localhost', 'app.test'] });
const trust = { ca: certificate.cert };
const resolve = () => '127.0.0.1';

afterEach(() => vi.restoreAllMocks());

describe('TLS', () => {
  test('names the host to the server, but not an address', async () => {
    const { url, port, requests } = await start({ tls: certificate });
    expect(await roundTrip(await dial(url, { tls: trust }))).toBe('hello');
    await dial(`wss://app.test:${port}`, { tls: trust, resolve });
    await dial(url, { tls: { ...trust, servername: 'localhost' } });
    expect(requests.map(({ socket }) => socket.servername)).toEqual([false, 'app.test', 'localhost']);
  });

  test('presents a client certificate', async () => {
    const client = makeCertificate({ commonName: 'ann' });
    const { url, requests } = await start({ tls: { ...certificate, requestCert: true, ca: client.cert } });
    await dial(url, { tls: { ...trust, ...client } });
    expect(requests[0].socket.getPeerCertificate().subject.CN).toBe('ann');
  });

  test('fails with ERR_TLS for an unknown issuer, a wrong name, an old certificate and a plain server', async () => {
    const expired = makeCertificate({ expired: true });
    const [good, old, plain] = [await start({ tls: certificate }), await start({ tls: expired }), await start()];
    for (const [url, options, code] of [
      [good.url, {}, 'DEPTH_ZERO_SELF_SIGNED_CERT'],
      [`wss://other.test:${good.port}`, { tls: trust, resolve }, 'ERR_TLS_CERT_ALTNAME_INVALID'],
      [old.url, { tls: { ca: expired.cert } }, 'CERT_HAS_EXPIRED'],
      [`wss://127.0.0.1:${plain.port}`, {}, expect.stringMatching(/^ERR_SSL_/)],
    ]) {
      expect(await failureOf(dial(url, options))).toMatchObject({
        name: 'DialError',
        code: 'ERR_TLS',
        cause: { code },
      });
    }
  });
});

describe('resolve', () => {
  test('gives the address by host, by host and port, or from a function, and leaves Host alone', async () => {
    const { port, requests } = await start();
    const lookUp = vi.fn(async () => '127.0.0.1');
    for (const resolve of [{ 'app.test': '127.0.0.1' }, { [`app.test:${port}`]: '127.0.0.1' }, lookUp]) {
      await dial(`ws://app.test:${port}`, { resolve });
    }
    expect(lookUp.mock.calls).toEqual([['app.test', port]]);
    expect(requests.map(({ headers }) => headers.host)).toEqual(Array(3).fill(`app.test:${port}`));
  });

  test('leaves other hosts to DNS, whose failure is ERR_DNS', async () => {
    const cause = Object.assign(new Error('getaddrinfo ENOTFOUND'), { code: 'ENOTFOUND' });
    const lookup = vi.spyOn(dns, 'lookup').mockImplementation((_host, _options, done) => setImmediate(done, cause));
    for (const resolve of [undefined, { 'app.test': '127.0.0.1' }, () => undefined]) {
      expect(await failureOf(dial('ws://gone.test', { resolve }))).toMatchObject({ code: 'ERR_DNS', cause });
    }
    expect(lookup.mock.calls.map(([host]) => host)).toEqual(Array(3).fill('gone.test'));
  });

  test('that throws is ERR_DNS', async () => {
    const error = await failureOf(dial('ws://app.test', { resolve: () => Promise.reject(new Error('no entry')) }));
    expect(error).toMatchObject({ code: 'ERR_DNS', message: 'Could not resolve app.test: no entry' });
  });
});

test.each(['127.0.0.1', 'localhost'])('a closed port on %s is ERR_CONNECT', async (host) => {
  const error = await failureOf(dial(`ws://ann:secret@${host}:${await reservePort()}/?secret`));
  expect(error).toMatchObject({ code: 'ERR_CONNECT', message: expect.stringContaining('ECONNREFUSED') });
  expect(error.message).not.toContain('secret');
});

test('ws+unix: reaches a local socket', async () => {
  needsPosix('Unix sockets');
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  const server = http.createServer().listen(join(folder, 's'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  onTestFinished(() => void server.close());
  const { requests } = await start({ server });
  expect(await roundTrip(await dial(`ws+unix:${folder}/s:/feed?a=1`))).toBe('hello');
  expect(requests[0]).toMatchObject({ url: '/feed?a=1', headers: { host: 'localhost' } });
  await expect(dial(`ws+unix:${folder}/none`)).rejects.toThrow(`Could not connect to ${folder}/none`);
});

describe('socket', () => {
  const connect = (port) => net.connect(port, '127.0.0.1');
  const connected = async (port) => {
    const socket = connect(port);
    await once(socket, 'connect');
    return socket;
  };
  const wrapped = (port) => {
    const socket = connect(port);
    return Duplex.from({ readable: socket.pipe(new PassThrough()), writable: socket });
  };

  describe.each(['ws', 'wss'])('for %s:', (scheme) => {
    test.each([
      ['that is connecting', connect],
      ['that is connected', connected],
      ['that is paused', async (port) => (await connected(port)).pause()],
      ['that is no net.Socket', wrapped],
      ['from a function', (port) => () => connect(port)],
      ['from an async function', (port) => () => connected(port)],
    ])('takes a stream %s', async (_name, make) => {
      const { port } = await start({ tls: scheme === 'wss' ? certificate : undefined });
      const connection = await dial(`${scheme}://app.test/`, { socket: await make(port), tls: trust });
      expect(await roundTrip(connection)).toBe('hello');
      expect(await connection.close()).toEqual({ code: 1000, reason: '', clean: true });
    });
  });

  test('starts no second TLS on a TLS socket', async () => {
    const { port } = await start({ tls: certificate });
    const socket = tls.connect({ port, host: '127.0.0.1', ...trust });
    expect(await roundTrip(await dial('wss://app.test/', { socket }))).toBe('hello');
  });

  test('fails with the error that the stream had while sign was at work', async () => {
    const socket = connect(await reservePort());
    const error = await failureOf(dial('ws://app.test/', { socket, sign: () => event(socket, 'close') }));
    expect(error).toMatchObject({ code: 'ERR_CONNECT', cause: { code: 'ECONNREFUSED' } });
  });

  test('is destroyed when the dial fails before its turn', async () => {
    const socket = await connected((await start()).port);
    await failureOf(dial('ws://app.test/', { socket, sign: never, timeout: 1 }));
    expect(socket.destroyed).toBe(true);
  });

  test('is destroyed when its function gives it too late', async () => {
    const late = deferred();
    const socket = vi.fn(() => late.promise);
    await failureOf(dial('ws://app.test:81/', { socket, timeout: 1 }));
    expect(socket).toHaveBeenCalledWith({ host: 'app.test', port: 81, signal: expect.any(AbortSignal) });
    const stream = new PassThrough();
    late.resolve(stream);
    await once(stream, 'close');
  });
});

test('an observer hears each phase in order', async () => {
  const { port } = await start({ tls: certificate });
  const steps = [];
  const observer = { onRequest: () => steps.push('request'), onPhase: (phase) => steps.push(phase) };
  await dialObserved(`wss://localhost:${port}`, { tls: trust }, observer);
  expect(steps).toEqual(['request', 'dns', 'tcp', 'tls', 'handshake']);
});
