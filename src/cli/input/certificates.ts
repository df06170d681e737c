// The flags that become TLS options: whom to trust, and the client's own certificate.
import { createPrivateKey, type KeyObject, X509Certificate } from 'node:crypto';
import type { SecureContextOptions } from 'node:tls';
import { describe } from '../../client/errors';
import { asUsage, UsageError } from '../failure';
import type { Args } from './args';
import { readBytes } from './files';

const PEM_CERTIFICATE = /-----BEGIN (?:TRUSTED |X509 )?CERTIFICATE-----([^-]*)-----END /g;
const PEM_KEY = /-----BEGIN [A-Z ]*PRIVATE KEY-----.*?-----END [A-Z ]*PRIVATE KEY-----/s;
/** A PKCS #12 file is a DER sequence that starts with its version, 3 (RFC 7292 §4). */
const PKCS12_START = /^30(80|82....|83......)020103/;

type Trust = { ca?: string[]; rejectUnauthorized?: boolean };
type Identity = Pick<SecureContextOptions, 'cert' | 'key' | 'pfx' | 'passphrase'>;

export async function tlsOptions(args: Args): Promise<Trust & Identity> {
  const ca = (await Promise.all(args.all('ca').map(readCertificates))).flat();
  return {
    ...(ca.length > 0 && { ca }),
    ...(args.has('insecure') && { rejectUnauthorized: false }),
    ...(await identityOf(args)),
  };
}

/** The certificates in a PEM or DER file, as PEM. */
export async function readCertificates(path: string): Promise<string[]> {
  const source = `--ca ${path}`;
  return certificatesIn(await readBytes(path, source), source);
}

/** Everything is checked here, since OpenSSL's own errors name neither the flag nor the file. */
async function identityOf(args: Args): Promise<Identity> {
  const [certPath, keyPath, passphrase] = ['cert', 'key', 'passphrase'].map((name) => args.string(name));
  if (certPath === undefined) {
    args.refuse(['key', 'passphrase'], 'needs --cert');
    return {};
  }
  const certSource = `--cert ${certPath}`;
  const certBytes = await readBytes(certPath, certSource);
  if (PKCS12_START.test(certBytes.toString('hex', 0, 8))) {
    if (keyPath !== undefined) throw new UsageError(`${certSource} holds its own key, so leave out --key`);
    return checked({ pfx: certBytes, passphrase }, certSource);
  }
  const chain = certificatesIn(certBytes, certSource);
  if (keyPath === undefined && !PEM_KEY.test(asAscii(certBytes))) {
    throw new UsageError(`${certSource} holds no private key. Give it with --key FILE.`);
  }
  const keySource = keyPath === undefined ? certSource : `--key ${keyPath}`;
  const key = keyIn(keyPath === undefined ? certBytes : await readBytes(keyPath, keySource), passphrase, keySource);
  if (!new X509Certificate(chain[0]).checkPrivateKey(key)) {
    throw new UsageError(`The key in ${keySource} does not belong to the first certificate in ${certSource}`);
  }
  return checked({ cert: chain.join(''), key: key.export({ type: 'pkcs8', format: 'pem' }) }, certSource);
}

function checked(identity: Identity, source: string): Identity {
  const tls: typeof import('node:tls') = require('node:tls');
  try {
    tls.createSecureContext(identity);
    return identity;
  } catch (error) {
    const why = describe(error);
    if (why.includes('mac verify failure')) throw lockedError(source, identity.passphrase);
    throw new UsageError(`${source} cannot be used: ${why}`);
  }
}

function certificatesIn(bytes: Buffer, source: string): string[] {
  const toPem = (der: Buffer, complaint: string): string =>
    asUsage(() => new X509Certificate(der).toString(), complaint);
  const blocks = [...asAscii(bytes).matchAll(PEM_CERTIFICATE)];
  if (blocks.length === 0) return [toPem(bytes, `${source} holds no certificate in PEM or DER`)];
  return blocks.map(([, base64], index) =>
    toPem(Buffer.from(base64, 'base64'), `${source}: certificate ${index + 1} is damaged`),
  );
}

function keyIn(bytes: Buffer, passphrase: string | undefined, source: string): KeyObject {
  const pem = PEM_KEY.exec(asAscii(bytes))?.[0].replace(/\r\n?/g, '\n');
  const readings = pem
    ? [{ key: pem }]
    : (['pkcs8', 'pkcs1', 'sec1'] as const).map((type) => ({ key: bytes, format: 'der' as const, type }));
  let isLocked = pem?.includes('ENCRYPTED');
  for (const reading of readings) {
    try {
      return createPrivateKey({ ...reading, passphrase });
    } catch (error) {
      isLocked ||= /MISSING_PASSPHRASE|BAD_DECRYPT/.test(String((error as NodeJS.ErrnoException).code));
    }
  }
  throw isLocked ? lockedError(source, passphrase) : new UsageError(`${source} holds no private key in PEM or DER`);
}

function lockedError(source: string, passphrase: string | undefined): UsageError {
  if (passphrase === undefined) return new UsageError(`${source} is encrypted. Give its --passphrase.`);
  return new UsageError(`--passphrase is wrong for ${source}`);
}

/** PEM is ASCII, so dropping the zero bytes undoes UTF-16 and UTF-32. Text around the blocks may be in any code page. */
function asAscii(bytes: Buffer): string {
  return bytes.toString('latin1').replaceAll('\0', '');
}
