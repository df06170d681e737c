// The client's half of the opening handshake: writing it (RFC 6455 §4.1) and checking it (§4.2.1).
import { checkDeflatePreferences, type DeflatePreferences, deflateExtension, offerDeflate } from './deflate';
import { HandshakeError, parsing } from './error';
import { type Extension, formatExtensions, parseExtensions } from './extensions';
import { headerOf, type ReceivedHeaders } from './headers';
import { isKey } from './key';
import { parseSubprotocols, subprotocolList } from './subprotocols';
import { hasToken } from './tokens';

export const VERSION = 13;

/** What a client asks for. */
export interface ClientOffer {
  /** Undefined over HTTP/2, which has no key (RFC 8441 §5). */
  key: string | undefined;
  /** Subprotocols, the most wanted first. Default: none. */
  protocols?: readonly string[] | undefined;
  /** Offers permessage-deflate with these preferences. Default: no compression. */
  deflate?: DeflatePreferences | undefined;
}

/** The headers that ask for a WebSocket, except Host. Throws for an offer that is not valid. */
export function requestHeaders({ key, protocols = [], deflate }: ClientOffer): Record<string, string> {
  const headers: Record<string, string> = { 'Sec-WebSocket-Version': String(VERSION) };
  if (key !== undefined) {
    if (!isKey(key)) throw new TypeError('A key must be 16 bytes in base64');
    Object.assign(headers, { 'Sec-WebSocket-Key': key, Connection: 'Upgrade', Upgrade: 'websocket' });
  }
  if (deflate) {
    checkDeflatePreferences(deflate);
    headers['Sec-WebSocket-Extensions'] = formatExtensions([deflateExtension(offerDeflate(deflate))]);
  }
  if (protocols.length > 0) headers['Sec-WebSocket-Protocol'] = subprotocolList(protocols).join(',');
  return headers;
}

/** The part of a node:http or node:http2 request that the handshake reads. */
export interface RequestHead {
  readonly method?: string | undefined;
  /** Without it, HTTP's own rules are not applied: the request then needs neither HTTP/1.1, Host nor Connection. */
  readonly httpVersion?: string | undefined;
  readonly headers: ReceivedHeaders;
}

/** RFC 8441 §4. The pseudo-header is read first, since `routeUpgrades` shows such a request to routers as a GET. */
function isExtendedConnect({ method, headers }: RequestHead): boolean {
  return (headers[':method'] ?? method) === 'CONNECT' && headers[':protocol'] !== undefined;
}

/** Whether a request asks for a WebSocket, over HTTP/1.1 or HTTP/2. It may still be malformed. */
export function isUpgradeRequest(request: RequestHead): boolean {
  const { headers } = request;
  if (isExtendedConnect(request)) return hasToken(headerOf(headers, ':protocol'), 'websocket');
  return hasToken(headerOf(headers, 'upgrade'), 'websocket') && hasToken(headerOf(headers, 'connection'), 'Upgrade');
}

/**
 * Throws a HandshakeError for a request that breaks the RFC. It does not read the optional headers.
 * `versions` are those that the server speaks, by default only 13.
 */
export function checkRequest(
  request: RequestHead,
  versions: readonly number[] = [VERSION],
): { key: string | undefined; version: number } {
  const isHttp2 = isExtendedConnect(request);
  if (isHttp2 && !isUpgradeRequest(request)) {
    throw new HandshakeError('ERR_UPGRADE_HEADER', 'The :protocol header must be websocket');
  }
  const key = isHttp2 ? undefined : checkUpgrade(request);
  const spelled = headerOf(request.headers, 'sec-websocket-version');
  const version = versions.find((known) => String(known) === spelled);
  if (version === undefined) {
    // §4.4
    throw new HandshakeError('ERR_VERSION_HEADER', 'Missing or invalid Sec-WebSocket-Version header', {
      status: 426,
      headers: { 'Sec-WebSocket-Version': versions.join(', ') },
    });
  }
  return { key, version };
}

function checkUpgrade({ method, httpVersion, headers }: RequestHead): string {
  if (method !== 'GET') {
    throw new HandshakeError('ERR_METHOD', 'Invalid HTTP method', { status: 405, headers: { Allow: 'GET' } });
  }
  if (!hasToken(headerOf(headers, 'upgrade'), 'websocket')) {
    throw new HandshakeError('ERR_UPGRADE_HEADER', 'Invalid Upgrade header');
  }
  const key = headerOf(headers, 'sec-websocket-key');
  if (key === undefined || !isKey(key)) {
    throw new HandshakeError('ERR_KEY_HEADER', 'Missing or invalid Sec-WebSocket-Key header');
  }
  if (!httpVersion) return key;
  if (Number(httpVersion) < 1.1) throw new HandshakeError('ERR_HTTP_VERSION', 'A WebSocket needs HTTP/1.1 or later');
  if (headers.host === undefined) throw new HandshakeError('ERR_HOST_HEADER', 'Missing Host header');
  if (!hasToken(headerOf(headers, 'connection'), 'Upgrade')) {
    throw new HandshakeError('ERR_CONNECTION_HEADER', 'Missing or invalid Connection header');
  }
  return key;
}

/** The subprotocols that a request offers, in the client's order. */
export function offeredProtocols({ headers }: RequestHead): string[] {
  const header = headerOf(headers, 'sec-websocket-protocol');
  if (header === undefined) return [];
  return parsing('ERR_PROTOCOL_HEADER', 'Sec-WebSocket-Protocol', () => parseSubprotocols(header));
}

/** The extensions that a request offers or a response names. */
export function extensionsOf({ headers }: { readonly headers: ReceivedHeaders }): Extension[] {
  const header = headerOf(headers, 'sec-websocket-extensions');
  if (header === undefined) return [];
  return parsing('ERR_EXTENSIONS_HEADER', 'Sec-WebSocket-Extensions', () => parseExtensions(header));
}
