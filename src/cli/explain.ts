// Turns any error into one line that names the cause and, where it can, the remedy.
import { DialError, describe } from '../client/errors';
import { ProbeError } from '../probe/probe-error';
import { ExitCode, Failure } from './failure';

const UNTRUSTED = 'trust its issuer with --ca FILE, or skip the check with --insecure';

/** Remedies, by the code of the error that Node or OpenSSL gave. */
const HINTS: Readonly<Record<string, string>> = {
  ERR_SSL_WRONG_VERSION_NUMBER: 'if the server does not speak TLS, use ws://',
  ERR_SSL_PACKET_LENGTH_TOO_LONG: 'if the server does not speak TLS, use ws://',
  DEPTH_ZERO_SELF_SIGNED_CERT: UNTRUSTED,
  SELF_SIGNED_CERT_IN_CHAIN: UNTRUSTED,
  UNABLE_TO_VERIFY_LEAF_SIGNATURE: UNTRUSTED,
  UNABLE_TO_GET_ISSUER_CERT_LOCALLY: UNTRUSTED,
  ERR_SSL_TLSV13_ALERT_CERTIFICATE_REQUIRED: 'give a client certificate with --cert FILE',
  ERR_SSL_TLSV1_ALERT_UNKNOWN_CA: 'the server does not trust the issuer of --cert',
};

const LONGEST_QUOTED_BODY = 120;

export function explain(error: unknown): Failure {
  if (error instanceof Failure) return error;
  if (!(error instanceof ProbeError)) return new Failure('ERR_UNKNOWN', describe(error));
  const hadOpened = error.phase === 'messageRoundTrip' || error.phase === 'connectionClose';
  const message = error.cause instanceof DialError ? dialMessage(error.cause) : inTermsOfFlags(error.message);
  const mayWantTls = error.code === 'ERR_NO_RESPONSE' && error.measurement.url.startsWith('ws:');
  const hint = mayWantTls ? ' (if the server speaks TLS, use wss://)' : '';
  return new Failure(error.code, message + hint, hadOpened ? ExitCode.Failed : ExitCode.NoConnection);
}

export function inTermsOfFlags(message: string): string {
  return message.replace(/\bmaxPayload \(/, '--max-payload (');
}

function dialMessage({ message, cause, body = '' }: DialError): string {
  const { code = '', address, port } = Object(cause) as { code?: string; address?: string; port?: number };
  const plain = message
    .replace(/connect ECONNREFUSED /g, 'connection refused (ECONNREFUSED) at ')
    .replace(/getaddrinfo ENOTFOUND \S+/, 'no such host (ENOTFOUND)')
    // Node 24 adds advice about its own flags.
    .replace(/; if the root CA is installed locally.*/, '');
  const place = ` at ${address}:${port}`;
  const brief = plain.startsWith(`Could not connect to ${address}:${port}:`) ? plain.replace(place, '') : plain;
  const said = body.trim();
  const isWorthQuoting = said.length <= LONGEST_QUOTED_BODY && !said.startsWith('<') && !message.endsWith(said);
  if (isWorthQuoting) return `${brief}: ${said}`;
  return Object.hasOwn(HINTS, code) ? `${brief} (${HINTS[code]})` : brief;
}
