// The server's half of the opening handshake: writing it (RFC 6455 §4.2.2) and checking it (§4.1).
import { confirmDeflate, DEFLATE, type DeflateParameters, deflateExtension, readDeflateParameters } from './deflate';
import { HandshakeError, parsing } from './error';
import { formatExtensions } from './extensions';
import { headerOf, type ReceivedHeaders } from './headers';
import { acceptKey } from './key';
import { type ClientOffer, extensionsOf } from './request';
import { hasToken, isToken } from './tokens';

/** What a handshake settled. */
export interface Agreement {
  /** The chosen subprotocol, or ''. */
  protocol: string;
  /** The agreed parameters of permessage-deflate, or undefined without compression. */
  deflate: DeflateParameters | undefined;
}

/** The headers that accept a request. `key` is undefined over HTTP/2. */
export function responseHeaders(
  key: string | undefined,
  { protocol, deflate }: Partial<Agreement> = {},
): Record<string, string> {
  const headers: Record<string, string> =
    key === undefined ? {} : { Upgrade: 'websocket', Connection: 'Upgrade', 'Sec-WebSocket-Accept': acceptKey(key) };
  if (protocol) {
    if (!isToken(protocol)) throw new TypeError('The chosen subprotocol is not a token');
    headers['Sec-WebSocket-Protocol'] = protocol;
  }
  if (deflate) headers['Sec-WebSocket-Extensions'] = formatExtensions([deflateExtension(deflate)]);
  return headers;
}

export interface ResponseHead {
  readonly statusCode?: number | undefined;
  readonly headers: ReceivedHeaders;
}

/** Over HTTP/2, which has no key, any 2xx accepts a CONNECT (RFC 9113 §8.5). @internal */
export function isAcceptance(status: number, { key }: ClientOffer): boolean {
  return key === undefined ? status >= 200 && status < 300 : status === 101;
}

/**
 * Returns what was agreed. Throws a HandshakeError if the response refuses, or agrees to something that was not
 * offered.
 */
export function checkResponse(response: ResponseHead, offer: ClientOffer): Agreement {
  const { statusCode, headers } = response;
  if (!isAcceptance(statusCode ?? 0, offer)) {
    throw new HandshakeError('ERR_UNEXPECTED_STATUS', `Unexpected server response: ${statusCode}`);
  }
  if (offer.key !== undefined) checkUpgrade(headers, offer.key);
  const protocol = headerOf(headers, 'sec-websocket-protocol');
  if (protocol !== undefined && !offer.protocols?.includes(protocol)) {
    throw new HandshakeError('ERR_PROTOCOL_NOT_OFFERED', 'The server chose a subprotocol that was not offered');
  }
  return { protocol: protocol ?? '', deflate: agreedDeflate(response, offer) };
}

function checkUpgrade(headers: ReceivedHeaders, key: string): void {
  if (headerOf(headers, 'upgrade')?.toLowerCase() !== 'websocket') {
    throw new HandshakeError('ERR_UPGRADE_HEADER', 'Invalid Upgrade header');
  }
  if (!hasToken(headerOf(headers, 'connection'), 'Upgrade')) {
    throw new HandshakeError('ERR_CONNECTION_HEADER', 'Invalid Connection header');
  }
  if (headerOf(headers, 'sec-websocket-accept') !== acceptKey(key)) {
    throw new HandshakeError('ERR_ACCEPT_HEADER', 'Invalid Sec-WebSocket-Accept header');
  }
}

function agreedDeflate(response: ResponseHead, { deflate }: ClientOffer): DeflateParameters | undefined {
  if (response.headers['sec-websocket-extensions'] === undefined) return undefined;
  const extensions = deflate ? extensionsOf(response) : [];
  if (!deflate || extensions.some(({ name }) => name !== DEFLATE)) {
    throw new HandshakeError('ERR_EXTENSION_NOT_OFFERED', 'The server chose an extension that was not offered');
  }
  return parsing('ERR_EXTENSIONS_HEADER', 'Sec-WebSocket-Extensions', () => {
    // RFC 7692 §5: two extensions cannot share RSV1.
    if (extensions.length > 1) throw new Error(`${DEFLATE} is named twice`);
    return confirmDeflate(readDeflateParameters(extensions[0].parameters, false), deflate);
  });
}
