import { parseUrl } from '../support/url';

/** Where a URL says to connect (RFC 6455 §3). */
export interface Target {
  readonly url: URL;
  readonly isSecure: boolean;
  /** Without the brackets of an IPv6 address. */
  readonly host: string;
  readonly port: number;
  /** For `ws+unix:/path/to/socket:/resource`. */
  readonly socketPath: string | undefined;
  readonly resource: string;
}

const SCHEMES = ['ws:', 'wss:', 'ws+unix:'];

/** Throws a SyntaxError for anything but a WebSocket URL. An http or https URL counts as ws or wss. */
export function parseTarget(address: string | URL, base?: URL): Target {
  const url = parseUrl(address, base);
  if (!url) throw new SyntaxError(`Invalid URL: ${address}`);
  url.protocol = url.protocol.replace(/^http(s?):$/, 'ws$1:');
  if (!SCHEMES.includes(url.protocol)) {
    throw new SyntaxError('The URL\'s protocol must be one of "ws:", "wss:", "http:", "https:", or "ws+unix:"');
  }
  const isUnix = url.protocol === 'ws+unix:';
  if (isUnix && url.pathname === '') throw new SyntaxError("The URL's pathname is empty");
  if (url.hash !== '') throw new SyntaxError('The URL contains a fragment identifier');

  const isSecure = url.protocol === 'wss:';
  const path = url.pathname + url.search;
  const [socketPath, ...rest] = isUnix ? path.split(':') : [undefined, path];
  return {
    url,
    isSecure,
    host: bareHost(url),
    port: Number(url.port || (isSecure ? 443 : 80)),
    socketPath,
    resource: rest.join(':') || '/',
  };
}

/** What to call a target in a message. It holds no password and no query. */
export function nameOf({ socketPath, url }: Target): string {
  return socketPath ?? url.host;
}

export function bareHost(url: URL): string {
  return url.hostname.replace(/^\[(.*)]$/, '$1');
}

/** The URL's `user:password` with its escapes undone, if it has one. */
export function credentialsOf({ username, password }: URL): Buffer | undefined {
  if (username === '' && password === '') return undefined;
  const toByte = (_: string, hex: string): string => String.fromCharCode(Number.parseInt(hex, 16));
  return Buffer.from(`${username}:${password}`.replace(/%([0-9a-f]{2})/gi, toByte), 'latin1');
}

/** RFC 7617 §2 */
export function basicAuthorization(credentials: Buffer | string): string {
  return `Basic ${Buffer.from(credentials).toString('base64')}`;
}
