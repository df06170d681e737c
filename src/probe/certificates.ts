import { X509Certificate } from 'node:crypto';
import type { DetailedPeerCertificate, TLSSocket } from 'node:tls';
import { signatureAlgorithm } from './signature-algorithm';

export interface Certificate {
  subject: string;
  issuer: string;
  /** ISO 8601, as is `validTo`. */
  validFrom: string;
  validTo: string;
  /** The DNS names and IP addresses that it is for. */
  names: string[];
  publicKeyAlgorithm: string;
  signatureAlgorithm: string;
  serialNumber: string;
  fingerprint256: string;
}

export interface TlsDetails {
  version: string;
  cipher: string;
  /** Why the certificate is not trusted, where `rejectUnauthorized: false` let it pass. */
  authorizationError: string | undefined;
  /** The server's own first, then each issuer. */
  certificates: Certificate[];
}

export function tlsDetails(socket: TLSSocket): TlsDetails {
  // A certificate that signed itself is its own issuer, which ends the walk.
  const chain = new Set<DetailedPeerCertificate>();
  for (let link = socket.getPeerCertificate(true); link?.raw && !chain.has(link); link = link.issuerCertificate) {
    chain.add(link);
  }
  return {
    version: socket.getProtocol() ?? '',
    cipher: socket.getCipher()?.standardName ?? '',
    authorizationError: socket.authorized ? undefined : String(socket.authorizationError),
    certificates: [...chain].map(describeCertificate),
  };
}

function describeCertificate(peer: DetailedPeerCertificate): Certificate {
  const certificate = new X509Certificate(peer.raw);
  return {
    subject: onOneLine(certificate.subject),
    issuer: onOneLine(certificate.issuer),
    validFrom: isoDate(certificate.validFrom),
    validTo: isoDate(certificate.validTo),
    names: alternativeNames(certificate.subjectAltName),
    publicKeyAlgorithm: keyAlgorithm(certificate, peer),
    signatureAlgorithm: signatureAlgorithm(peer.raw),
    serialNumber: certificate.serialNumber,
    fingerprint256: certificate.fingerprint256,
  };
}

function onOneLine(distinguishedName = ''): string {
  return distinguishedName.replaceAll('\n', ', ');
}

function isoDate(date: string): string {
  return new Date(date).toJSON() ?? date;
}

/** Node writes an odd name as a JSON string with its commas escaped, so splitting at commas is safe. */
function alternativeNames(list = ''): string[] {
  return list.split(', ').flatMap((entry) => {
    const name = /^(?:DNS|IP Address):(.*)$/s.exec(entry)?.[1];
    if (name === undefined) return [];
    return name.startsWith('"') ? (JSON.parse(name) as string) : name;
  });
}

function keyAlgorithm(certificate: X509Certificate, { nistCurve, asn1Curve, bits }: DetailedPeerCertificate): string {
  try {
    const type = certificate.publicKey.asymmetricKeyType ?? 'unknown';
    const name = type.startsWith('ed') ? type.replace('ed', 'Ed') : type.toUpperCase();
    return `${name} ${nistCurve ?? asn1Curve ?? bits ?? ''}`.trim();
  } catch {
    // A server may send along a certificate whose key OpenSSL cannot read.
    return 'unknown';
  }
}
