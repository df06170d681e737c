import { spawn } from 'node:child_process';
import { randomBytes } from 'node:crypto';
import { once } from 'node:events';
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import net from 'node:net';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pipeline } from 'node:stream';
import { createServer as createTlsServer } from 'node:tls';
import { afterEach, describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial } from '../../src';
import { APIS, ECHOED } from '../client/apis';
import { failureOf, roundTrip, start, tcpServer } from '../server/support';
import { makeCertificate } from '../support/certificate';
import { findProgram } from '../support/chromium';
import { listen } from '../support/peer';
import { reservePort } from '../support/ports';

const certificate = makeCertificate();
const tls = { ca: certificate.cert };
/** Where the proxy's own connections come from, which tells them from direct ones. */
const PROXY_ADDRESS = '127.0.0.2';

afterEach(() => vi.unstubAllEnvs());

/** tinyproxy, with a TLS front as it has no TLS of its own. Gives a function that makes the `proxy` option. */
async function startTinyproxy() {
  const port = await reservePort();
  const folder = mkdtempSync(join(tmpdir(), 'framewire-'));
  const lines = [`Port ${port}`, 'Listen 127.0.0.1', `Bind ${PROXY_ADDRESS}`, 'BasicAuth user secret', 'Timeout 600'];
  writeFileSync(join(folder, 'conf'), `${lines.join('\n')}\n`);
  const child = spawn(findProgram('tinyproxy'), ['-d', '-c', join(folder, 'conf')], { stdio: 'ignore' });
  onTestFinished(() => {
    child.kill('SIGKILL');
    rmSync(folder, { recursive: true });
  });
  const connect = () => net.connect(port, '127.0.0.1');
  await vi.waitFor(() => once(connect().end().resume(), 'connect'), { timeout: 20_000 });
  const front = createTlsServer(certificate, (socket) => pipeline(socket, connect(), socket, () => {}));
  const ports = { http: port, https: await listen(front) };
  return (scheme = 'http', credentials = 'user:secret@') => ({
    url: `${scheme}://${credentials}127.0.0.1:${ports[scheme]}`,
    tls,
  });
}

async function startServer(scheme) {
  const callers = [];
  const authorize = ({ socket }) => callers.push(socket.remoteAddress) > 0;
  return { ...(await start({ authorize, tls: scheme === 'wss' ? certificate : undefined })), callers };
}

describe.each(Object.entries(APIS))('%s', (_api, talk) => {
  describe.each(['ws', 'wss'])('to %s:', (scheme) => {
    test.each(['http', 'https'])('gets through an %s proxy with the right password only', async (proxyScheme) => {
      const proxy = await startTinyproxy();
      const { url, callers } = await startServer(scheme);
      expect(await talk(url, { tls, proxy: proxy(proxyScheme) })).toEqual(ECHOED);
      for (const credentials of ['', 'user:wrong@']) {
        const error = await failureOf(talk(url, { tls, proxy: proxy(proxyScheme, credentials) }));
        // tinyproxy answers a wrong password with 401 or 407, by its version.
        expect(error).toMatchObject({ code: 'ERR_PROXY', status: expect.toBeOneOf([401, 407]) });
      }
      expect(callers).toEqual([PROXY_ADDRESS]);
    });

    test("follows the environment with 'env', and only then", async () => {
      const proxy = await startTinyproxy();
      const { url, callers } = await startServer(scheme);
      for (const name of ['HTTP_PROXY', 'HTTPS_PROXY', 'NO_PROXY']) {
        vi.stubEnv(name, undefined).stubEnv(name.toLowerCase(), undefined);
      }
      vi.stubEnv(scheme === 'wss' ? 'HTTPS_PROXY' : 'HTTP_PROXY', proxy().url);
      await talk(url, { tls, proxy: 'env' });
      await talk(url, { tls });
      vi.stubEnv('NO_PROXY', 'app.test,127.0.0.1');
      await talk(url, { tls, proxy: 'env' });
      expect(callers).toEqual([PROXY_ADDRESS, '127.0.0.1', '127.0.0.1']);
    });

    test('an abort and a timeout each close the tunnel to a silent server', async () => {
      const proxy = (await startTinyproxy())();
      const [first, second] = [await tcpServer(), await tcpServer()];
      const controller = new AbortController();
      first.heard.then(() => controller.abort());
      const aborted = talk(`${scheme}://127.0.0.1:${first.port}`, { proxy, signal: controller.signal });
      await expect(aborted).rejects.toThrow(/aborted|closed before/);
      await expect(talk(`${scheme}://127.0.0.1:${second.port}`, { proxy, timeout: 1500 })).rejects.toThrow(
        /1500 ms|timed out/,
      );
      await Promise.all([first.closed, second.closed]);
    });
  });

  test('is told when the proxy cannot reach the server', async () => {
    const proxy = (await startTinyproxy())();
    const error = await failureOf(talk(`ws://127.0.0.1:${await reservePort()}`, { proxy }));
    expect([error.code, Math.floor(error.status / 100)]).toEqual(['ERR_PROXY', 5]);
  });
});

test('a large message passes through TLS inside TLS', async () => {
  const proxy = await startTinyproxy();
  const connection = await dial((await startServer('wss')).url, { tls, proxy: proxy('https') });
  const message = randomBytes(4 << 20);
  expect(message.equals(await roundTrip(connection, message))).toBe(true);
});
