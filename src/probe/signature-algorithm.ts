// Node 20 does not tell how a certificate was signed, so this reads it from the DER.

/** RFC 3279 §2.2, RFC 4055 §3.1 and §5, RFC 5758 §3.2, RFC 8410 §3 */
const NAMES: Readonly<Record<string, string>> = {
  '1.2.840.113549.1.1.4': 'RSA-MD5',
  '1.2.840.113549.1.1.5': 'RSA-SHA1',
  '1.2.840.113549.1.1.10': 'RSA-PSS',
  '1.2.840.113549.1.1.11': 'RSA-SHA256',
  '1.2.840.113549.1.1.12': 'RSA-SHA384',
  '1.2.840.113549.1.1.13': 'RSA-SHA512',
  '1.2.840.10045.4.1': 'ECDSA-SHA1',
  '1.2.840.10045.4.3.2': 'ECDSA-SHA256',
  '1.2.840.10045.4.3.3': 'ECDSA-SHA384',
  '1.2.840.10045.4.3.4': 'ECDSA-SHA512',
  '1.3.101.112': 'Ed25519',
  '1.3.101.113': 'Ed448',
};

/** The algorithm's name, or else its object identifier. */
export function signatureAlgorithm(certificate: Uint8Array): string {
  // RFC 5280 §4.1: a sequence of the signed part, the algorithm and the signature.
  const signedPart = element(certificate, element(certificate, 0).start);
  const { start, end } = element(certificate, element(certificate, signedPart.end).start);
  const identifier = dotted(certificate.subarray(start, end));
  return NAMES[identifier] ?? identifier;
}

/** Where the content of the element at `offset` lies. */
function element(der: Uint8Array, offset: number): { start: number; end: number } {
  const first = der[offset + 1] ?? 0;
  if (first < 0x80) return { start: offset + 2, end: offset + 2 + first };
  const start = offset + 2 + (first & 0x7f);
  return { start, end: start + der.subarray(offset + 2, start).reduce((length, byte) => length * 256 + byte, 0) };
}

function dotted(bytes: Uint8Array): string {
  const arcs: number[] = [];
  let arc = 0;
  for (const byte of bytes) {
    arc = arc * 128 + (byte & 0x7f);
    if (byte & 0x80) continue;
    arcs.push(arc);
    arc = 0;
  }
  // The first number holds two arcs.
  const [both = 0, ...rest] = arcs;
  const top = Math.min(Math.floor(both / 40), 2);
  return [top, both - 40 * top, ...rest].join('.');
}
