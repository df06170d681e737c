// The request that a dial sends: the caller's headers, the handshake's, and what the `sign` hook makes of them.
import { validateHeaderName, validateHeaderValue } from 'node:http';
import { type HeadersToSend, headerOf, lowerCaseNames, withoutEmptyElements } from '../handshake/headers';
import { type ClientOffer, offeredProtocols, requestHeaders } from '../handshake/request';
import { abortable } from '../support/abort';
import type { Attempt, DialRequest } from './dial-options';
import { basicAuthorization, credentialsOf } from './target';

export async function signedRequest({ target, options, signal }: Attempt, offer: ClientOffer): Promise<DialRequest> {
  const credentials = credentialsOf(target.url);
  const headers = mergeHeaders(
    { Host: hostHeader(target.url), Authorization: credentials && basicAuthorization(credentials) },
    options.headers,
    { ...requestHeaders(offer), Origin: options.origin },
  );
  const method = options.session ? 'CONNECT' : 'GET';
  const request: DialRequest = { method, url: new URL(target.url), headers };
  if (!options.sign) return request;

  const changes = await abortable(options.sign(request), signal);
  const url = new URL(changes?.url ?? request.url);
  const signed = mergeHeaders(request.headers, changes?.headers);
  // The Host follows a URL that the hook changed, unless somebody chose it.
  if (signed.Host === hostHeader(target.url)) signed.Host = hostHeader(url);
  return { method, url, headers: signed };
}

/** The offer as it was really sent. It may differ from the draft, as when a caller puts a token among the subprotocols. */
export function offerOf(request: DialRequest, { key, deflate }: ClientOffer): ClientOffer {
  const headers = lowerCaseNames(request.headers);
  return {
    key: key && (headerOf(headers, 'sec-websocket-key') ?? key),
    protocols: offeredProtocols({ headers: withoutEmptyElements(headers) }),
    deflate,
  };
}

function hostHeader(url: URL): string {
  return url.host || 'localhost';
}

/** A later header takes the place of an earlier one of that name, in any case. Throws for one that is not valid. */
function mergeHeaders(...sets: (HeadersToSend | undefined)[]): DialRequest['headers'] {
  const merged = new Map<string, [string, string | string[]]>();
  for (const [name, value] of sets.flatMap(entriesOf)) {
    if (value === undefined) continue;
    validateHeaderName(name);
    validateHeaderValue(name, String(value));
    merged.set(name.toLowerCase(), [name, Array.isArray(value) ? value.map(String) : String(value)]);
  }
  return Object.fromEntries(merged.values());
}

function entriesOf(headers: HeadersToSend | undefined): [string, HeadersToSend[string]][] {
  // A Headers or a Map has no properties, so all that it holds would be left out in silence.
  if (Symbol.iterator in Object(headers)) throw new TypeError('headers must be a plain object of names and values');
  return Object.entries(headers ?? {});
}
