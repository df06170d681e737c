// A browser sends its user's cookies with a WebSocket from any site, so the server must check Origin (RFC 6455 §10.2).

import type { IncomingMessage } from 'node:http';
import { headerOf } from '../handshake/headers';
import { parseUrl } from '../support/url';

/** Origins to allow beside the server's own: a list, '*' for all, or a function that decides. */
export type Origins = '*' | readonly string[] | ((origin: string, request: IncomingMessage) => boolean);

export function originCheck(origins: Origins = []): (request: IncomingMessage) => boolean {
  const allows = typeof origins === 'function' ? origins : listCheck([origins].flat());
  return (request) => {
    const { origin } = request.headers;
    // What has no Origin is no browser, and could claim any.
    if (origin === undefined || isOwnOrigin(origin, request)) return true;
    const answer: unknown = allows(origin, request);
    if (answer && answer !== true) throw new TypeError('The origins function must return a boolean, and at once');
    return answer === true;
  };
}

function listCheck(origins: readonly string[]): (origin: string) => boolean {
  if (origins.includes('*')) return () => true;
  const allowed = new Set(origins.map(normalize));
  return (origin) => allowed.has(origin.toLowerCase());
}

function normalize(origin: string): string {
  if (origin === 'null') return origin;
  const url = parseUrl(origin);
  if (url?.host && !url.host.includes('*')) return `${url.protocol}//${url.host}`.toLowerCase();
  throw new TypeError(`origins takes whole origins such as 'https://example.com', not ${JSON.stringify(origin)}`);
}

/** The scheme is not compared: behind a proxy that ends TLS, the server cannot know its own. */
function isOwnOrigin(origin: string, { headers }: IncomingMessage): boolean {
  const host = headerOf(headers, ':authority') ?? headers.host;
  const url = parseUrl(origin);
  if (host === undefined || !url?.host) return false;
  return parseUrl(`${url.protocol}//${host}`)?.host === url.host;
}
