import { createPrivateKey, X509Certificate } from 'node:crypto';
import { fileURLToPath } from 'node:url';
import { expect, test } from 'vitest';
import { Args } from '../../src/cli/input/args';
import { DIAL_FLAGS, dialOptions } from '../../src/cli/input/dial-flags';
import { echo, endpoint } from '../probe/endpoints';
import { makeCertificate } from '../support/certificate';
import { expectOneLine, file, run } from './run';

const { cert, key } = makeCertificate({ commonName: 'ada' });
const exported = (options) => createPrivateKey(key).export({ type: 'pkcs8', format: 'pem', ...options });
const LOCK = { cipher: 'aes-128-cbc', passphrase: 'open sesame' };

const optionsOf = (...argv) => dialOptions(new Args(argv, DIAL_FLAGS), new URL('wss://localhost'));
const utf16 = (text) => Buffer.from(`\ufeff${text.replaceAll('\n', '\r\n')}`, 'utf16le');

test('a server that wants a certificate and a password gets both, from stat and from check', async () => {
  const { url, ca } = await endpoint(echo, {
    certificate: makeCertificate(),
    tls: { requestCert: true, ca: cert },
    authorize: ({ headers }) => headers.authorization === `Basic ${btoa('ada:pw')}`,
  });
  const trust = [url, '--ca', file(ca), '--auth', 'ada:pw'];
  const identity = ['--cert', file(cert), '--key', file(exported(LOCK)), '--passphrase', `@${file('open sesame\n')}`];
  const { code, stdout } = await run([...trust, ...identity, '--format=json']);
  expect(code).toBe(0);
  expect(stdout).not.toMatch(/sesame|PRIVATE|Basic/);
  expect((await run(['check', ...trust, ...identity, '--only', 'masking'])).code).toBe(0);
  expectOneLine(await run(trust), 3, /certificate required.*--cert FILE/);
});

test.each(
  Object.entries({
    'one PEM file': () => ['--cert', file(key + cert)],
    'UTF-16 files': () => ['--cert', file(utf16(cert)), '--key', file(utf16(exported({ ...LOCK, type: 'sec1' })))],
    DER: () => [
      '--cert',
      file(new X509Certificate(cert).raw),
      '--key',
      file(exported({ format: 'der', type: 'sec1' })),
    ],
    'encrypted DER': () => ['--cert', file(cert), '--key', file(exported({ ...LOCK, format: 'der' }))],
  }),
)('they may be in %s', async (_, argv) => {
  expect((await optionsOf(...argv(), '--passphrase', LOCK.passphrase)).tls).toEqual({ cert, key });
});

test('they may be in a PKCS #12 file', async () => {
  // It holds a throwaway key, and was made with `openssl pkcs12 -export`.
  const path = fileURLToPath(new URL('client.p12', import.meta.url));
  expect((await optionsOf('--cert', path, '--passphrase', 'test')).tls).toEqual({
    pfx: expect.any(Buffer),
    passphrase: 'test',
  });
  await expect(optionsOf('--cert', path)).rejects.toThrow('Give its --passphrase');
  await expect(optionsOf('--cert', path, '--passphrase', 'x')).rejects.toThrow('--passphrase is wrong');
});

test('a proxy does not get them', async () => {
  const { proxy } = await optionsOf('--cert', file(cert + key), '-k', '--proxy', 'https://localhost:1');
  expect(proxy.tls).toEqual({ rejectUnauthorized: false });
});

test.each([
  ['--key needs --cert', () => ['--key', file(key)]],
  ['Give it with --key', () => ['--cert', file(cert)]],
  ['holds no certificate', () => ['--cert', file(key), '--key', file(cert)]],
  ['holds no private key in', () => ['--cert', file(cert), '--key', file(cert)]],
  ['does not belong', () => ['--cert', file(cert), '--key', file(makeCertificate().key)]],
  ['Give its --passphrase', () => ['--cert', file(cert), '--key', file(exported(LOCK))]],
  ['Give its --passphrase', () => ['--cert', file(cert), '--key', file(exported({ ...LOCK, format: 'der' }))]],
  ['--passphrase is wrong', () => ['--cert', file(cert), '--key', file(exported(LOCK)), '--passphrase', 'x']],
])('a mistake is named: %s', (message, argv) => expect(optionsOf(...argv())).rejects.toThrow(message));
