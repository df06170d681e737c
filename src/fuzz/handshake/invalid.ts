// Invalid handshakes that both the fixed suite and the arbitraries draw on.
import { ACCEPT, EXTENSIONS, KEY, PROTOCOL, VERSION } from './handshake';
import { type HttpHead, header, withHeader } from './http-head';

export type Edit = (head: HttpHead) => HttpHead;

export const set =
  (name: string, value?: string): Edit =>
  (head) =>
    withHeader(head, name, value);

/** Ways to spoil a valid request (RFC 6455 §4.2.1). */
export const BAD_REQUESTS = {
  'the method POST': (head) => ({ ...head, line: head.line.replace('GET', 'POST') }),
  'HTTP/1.0': (head) => ({ ...head, line: head.line.replace(/1\.1$/, '1.0') }),
  'no Host': set('Host'),
  'no Upgrade': set('Upgrade'),
  'no Connection': set('Connection'),
  'an upgrade to another protocol': set('Upgrade', 'gopher'),
  'no key': set(KEY),
  'a key of 15 bytes': set(KEY, Buffer.alloc(15, 'key').toString('base64')),
  'a key of 17 bytes': set(KEY, Buffer.alloc(17, 'key').toString('base64')),
  'a key that is not base64': set(KEY, `${'!'.repeat(22)}==`),
  'no version': set(VERSION),
  'a version that is not a number': set(VERSION, 'thirteen'),
} satisfies Record<string, Edit>;

/** Ways to spoil a valid response (RFC 6455 §4.1). */
export const BAD_RESPONSES: Record<string, Edit> = {
  'status 200': (head) => ({ ...head, line: 'HTTP/1.1 200 OK' }),
  'no Upgrade': set('Upgrade'),
  'an upgrade to another protocol': set('Upgrade', 'gopher'),
  'no Connection': set('Connection'),
  'Connection: close': set('Connection', 'close'),
  'no accept value': set(ACCEPT),
  'the accept value of another key': set(ACCEPT, 's3pPLMBiTxaQ9kYGzzhZRbK+xOo='),
  'an accept value in lower case': (head) => withHeader(head, ACCEPT, header(head, ACCEPT)?.toLowerCase()),
  'a subprotocol that was not offered': set(PROTOCOL, 'never-offered'),
  'an extension that was not offered': set(EXTENSIONS, 'x-never-offered'),
};

/** Invalid in an offer and in a response alike (RFC 7692 §7.1). */
export const BAD_DEFLATE_PARAMETERS = [
  'unknown_parameter',
  'server_no_context_takeover; server_no_context_takeover',
  'server_no_context_takeover=1',
  'client_no_context_takeover=1',
  'server_max_window_bits',
  'server_max_window_bits=7',
  'server_max_window_bits=16',
  'server_max_window_bits=ten',
  'client_max_window_bits=7',
  'client_max_window_bits=16',
];
