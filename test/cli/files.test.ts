import { X509Certificate } from 'node:crypto';
import { describe, expect, test } from 'vitest';
import { readCertificates } from '../../src/cli/input/certificates';
import { linesOf, textArgument } from '../../src/cli/input/files';
import { echo, endpoint } from '../probe/endpoints';
import { makeCertificate } from '../support/certificate';
import { file, run } from './run';

const utf16 = (text) => Buffer.from(text, 'utf16le');
const SAVED_AS = {
  'UTF-8': (text) => Buffer.from(text),
  'UTF-8 with a mark': (text) => Buffer.from(`\ufeff${text}`),
  CRLF: (text) => Buffer.from(text.replaceAll('\n', '\r\n')),
  'UTF-16LE with a mark and CRLF': (text) => utf16(`\ufeff${text.replaceAll('\n', '\r\n')}`),
  'UTF-16BE with a mark': (text) => utf16(`\ufeff${text}`).swap16(),
  'UTF-16LE': utf16,
  'UTF-16BE': (text) => utf16(text).swap16(),
};
const { cert } = makeCertificate();
const { cert: other } = makeCertificate({ commonName: 'other' });
const pem = (text) => new X509Certificate(text).toString();

describe.each(Object.entries(SAVED_AS))('%s', (_, save) => {
  test('--text', async () => expect(await textArgument(`@${file(save('{"é":\n"😀"}\n'))}`)).toBe('{"é":\n"😀"}'));

  test('--ca', async () => {
    expect(await readCertificates(file(save(`# Zürich\n${cert}${other}`)))).toEqual([pem(cert), pem(other)]);
  });

  test('lines, split anywhere after the first four bytes', async () => {
    const bytes = save('one\n\n😀\nlast');
    const lines = [];
    const chunks = [bytes.subarray(0, 4), ...[...bytes.subarray(4)].map((byte) => Buffer.of(byte))];
    for await (const line of linesOf(chunks, 'stdin')) lines.push(line);
    expect(lines).toEqual(['one', '', '😀', 'last']);
  });
});

test('what cannot be read for sure is refused', async () => {
  await expect(textArgument(`@${file(Buffer.from('a\ncafé!', 'latin1'))}`)).rejects.toThrow('UTF-8 at line 2');
  await expect(textArgument(`@${file('')}`)).rejects.toThrow('is empty');
  await expect(readCertificates(file('nothing'))).rejects.toThrow('holds no certificate');
  await expect(readCertificates(file(cert + other.replace(/\n.{8}/, '\n')))).rejects.toThrow('2 is damaged');
});

test('@@ is a literal @, and a certificate may be DER', async () => {
  expect(await textArgument('@@ada')).toBe('@ada');
  expect(await readCertificates(file(new X509Certificate(cert).raw))).toEqual([pem(cert)]);
});

test('the command takes both files as Windows saves them', async () => {
  const { url, ca } = await endpoint(echo, { certificate: makeCertificate() });
  const save = SAVED_AS['UTF-16LE with a mark and CRLF'];
  const { stdout } = await run([url, '--ca', file(save(ca)), '--text', `@${file(save('grüß\n'))}`, '--format=raw']);
  expect(stdout).toBe('grüß\n');
});
