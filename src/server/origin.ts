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
    // A client that sends no Origin is not a browser, and such a client could claim any origin.
    if (origin === undefined || isOwnOrigin(origin, request)) return true;
    const answer: unknown = allows(origin, request);
    if (answer && answer !== true) throw new TypeError('The origins function must return a boolean, and at once');
    return answer === true;
  };
}

function listCheck(origins: readonly string[]): (origin: string) => boolean {
  if (origins.includes('*')) return () => true;
  const allowed = new Set(origins.flatMap(spellingsOf));
  return (origin) => allowed.has(origin.toLowerCase());
}

/** An entry matches as it is written, and a URL also as a browser would spell its origin. */
function spellingsOf(origin: string): string[] {
  if (typeof origin !== 'string' || origin.includes('*')) {
    const shown = typeof origin === 'string' ? JSON.stringify(origin) : String(origin);
    throw new TypeError(
      `origins takes whole origins such as 'https://example.com', not ${shown}. For a pattern, give a function`,
    );
  }
  const url = parseUrl(origin);
  return (url?.host ? [origin, `${url.protocol}//${url.host}`] : [origin]).map((text) => text.toLowerCase());
}

/** It names Host too, since the usual cause is a proxy that has rewritten that header. */
export function whyOriginIsRefused({ headers }: IncomingMessage): string {
  const [origin, host] = [headers.origin, hostOf(headers) ?? ''].map((value) => JSON.stringify(value));
  return `Origin ${origin} is not allowed: it does not match Host ${host}, and is not among the server's origins`;
}

function hostOf(headers: IncomingMessage['headers']): string | undefined {
  return headerOf(headers, ':authority') ?? headers.host;
}

/** The scheme is not compared: behind a proxy that ends TLS, the server cannot know its own. */
function isOwnOrigin(origin: string, { headers }: IncomingMessage): boolean {
  const host = hostOf(headers);
  const url = parseUrl(origin);
  if (host === undefined || !url?.host) return false;
  return parseUrl(`${url.protocol}//${host}`)?.host === url.host;
}
