// The shapes of --format json that several commands share. docs/cli.md lists their fields, which are kept for good.

import type { Measurement } from '../../probe/measurement';
import type { Message } from '../../promise/receive/receiving';

const SECRET_HEADERS = new Set(['authorization', 'proxy-authorization', 'cookie']);

export function event(type: string, fields: object): object {
  return { type, time: new Date().toISOString(), ...fields };
}

export function messageFields(message: Message): object {
  const encoding = typeof message === 'string' ? 'utf8' : 'base64';
  const data = typeof message === 'string' ? message : message.toString('base64');
  return { bytes: Buffer.byteLength(message), encoding, data };
}

export function measurementFields(measurement: Measurement): object {
  const { reply, requestHeaders } = measurement;
  return {
    ...measurement,
    reply: reply === undefined ? undefined : messageFields(reply),
    requestHeaders: withoutSecrets(requestHeaders),
  };
}

/** Hides the values of credentials, since reports end up in logs and tickets. */
export function withoutSecrets(headers: Measurement['requestHeaders']): Measurement['requestHeaders'] {
  return Object.fromEntries(
    Object.entries(headers).map(([name, value]) => [name, SECRET_HEADERS.has(name) ? '(hidden)' : value]),
  );
}
