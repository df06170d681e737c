// The flags that every dialing command takes, and the options that they become.

import { validateHeaderName, validateHeaderValue } from 'node:http';
import { isIP } from 'node:net';
import { parseTarget } from '../../client/target';
import { chooseProxy } from '../../client/transport/proxy-choice';
import { subprotocolList } from '../../handshake/subprotocols';
import type { ProbeOptions } from '../../probe/probe';
import { parseUrl } from '../../support/url';
import { UsageError } from '../failure';
import type { Args, Flags } from './args';
import { readCertificates } from './files';

export const DEFAULT_TIMEOUT = 30_000;
/** Lower than the library's, since escaping can make a message six times as long. */
const DEFAULT_MAX_PAYLOAD = 16 * 1024 * 1024;

export const REQUEST_FLAGS: Flags = {
  header: { short: 'H', value: "'NAME: VALUE'", help: 'Add a request header (repeatable)' },
  protocol: { value: 'NAME', help: 'Offer a subprotocol (repeatable)' },
  origin: { value: 'ORIGIN', help: 'Send an Origin header' },
  ca: { value: 'FILE', help: 'Trust only these certificates (repeatable)' },
  insecure: { short: 'k', help: 'Accept any certificate' },
};

export const DIAL_FLAGS: Flags = {
  ...REQUEST_FLAGS,
  resolve: { value: 'HOST:PORT:ADDRESS', help: 'Connect to ADDRESS in place of HOST (repeatable)' },
  proxy: {
    value: 'URL',
    help: "Go through an http or https proxy; 'env' follows HTTPS_PROXY, HTTP_PROXY and NO_PROXY",
  },
  timeout: { value: 'TIME', help: 'Limit the dial, each reply and the close (default 30s; 0 for none)' },
  'max-payload': { value: 'BYTES', help: 'Limit a received message (default 16 MiB)' },
};

/** A bare host means wss. */
export function targetUrl(address: string): URL {
  const hasScheme = /^([a-z][a-z\d+.-]*:\/\/|(wss?|https?|ws\+unix):\/)/i.test(address);
  const url = hasScheme ? address : `wss://${address}`;
  // The address is left out where it may hold a password.
  if (!parseUrl(url)) throw new UsageError(`Invalid URL${address.includes('@') ? '' : `: ${address}`}`);
  return asUsage(() => parseTarget(url).url);
}

export async function dialOptions(args: Args, url: URL): Promise<ProbeOptions> {
  const tls = await tlsOptions(args);
  const proxyUrl = proxyOf(args, url);
  return {
    headers: headersOf(args),
    protocols: protocolsOf(args),
    origin: originOf(args),
    resolve: Object.fromEntries(args.all('resolve').map(resolveEntry)),
    proxy: proxyUrl && { url: proxyUrl, tls },
    timeout: args.duration('timeout') ?? DEFAULT_TIMEOUT,
    maxPayload: args.integer('max-payload', 1) ?? DEFAULT_MAX_PAYLOAD,
    tls,
  };
}

export async function tlsOptions(args: Args): Promise<{ ca?: string[]; rejectUnauthorized?: boolean }> {
  const ca = (await Promise.all(args.all('ca').map(readCertificates))).flat();
  return { ...(ca.length > 0 && { ca }), ...(args.has('insecure') && { rejectUnauthorized: false }) };
}

/** The values of a repeated name are joined (RFC 9110 §5.3, RFC 6265 §5.4). */
export function headersOf(args: Args): Record<string, string> {
  const headers = new Map<string, [name: string, value: string]>();
  for (const header of args.all('header')) {
    const [, name, rest] = /^([^:]+):(.*)$/s.exec(header) ?? [];
    if (name === undefined) throw new UsageError("-H takes a name, a colon and a value: -H 'Name: value'");
    asUsage(() => validateHeaderName(name), `-H: "${name}" is not a valid header name`);
    const value = headerValue(rest, `-H ${name}`);
    const key = name.toLowerCase();
    const earlier = headers.get(key)?.[1];
    headers.set(key, [name, earlier === undefined ? value : `${earlier}${key === 'cookie' ? ';' : ','} ${value}`]);
  }
  // The handshake makes this header from the list of subprotocols.
  headers.delete('sec-websocket-protocol');
  return Object.fromEntries(headers.values());
}

export function originOf(args: Args): string | undefined {
  const origin = args.string('origin');
  return origin && headerValue(origin, '--origin');
}

export function protocolsOf(args: Args): string[] {
  const fromHeaders = args.all('header').flatMap((header) => /^sec-websocket-protocol:(.*)$/is.exec(header)?.[1] ?? []);
  const names = [...args.all('protocol'), ...fromHeaders].flatMap((list) => list.split(',').map((name) => name.trim()));
  for (const name of names) asUsage(() => subprotocolList(name), `--protocol: "${name}" is not a valid subprotocol`);
  return [...new Set(names)];
}

/** Node sends each character as one byte, so this spells out the UTF-8 that was typed. */
function headerValue(typed: string, flag: string): string {
  const value = Buffer.from(typed.trim()).toString('latin1');
  asUsage(() => validateHeaderValue('name', value), `${flag}: the value holds a control character`);
  return value;
}

function resolveEntry(entry: string): [string, string] {
  const [, host, port, address = ''] = /^([^:]+):(\d{1,5}):\[?(.+?)]?$/.exec(entry) ?? [];
  if (isIP(address) && parseUrl(`ws://${host}:${port}`)) {
    return [`${new URL(`ws://${host}`).hostname}:${Number(port)}`, address];
  }
  throw new UsageError(`--resolve takes HOST:PORT:ADDRESS, such as example.com:443:192.0.2.1, not "${entry}"`);
}

function proxyOf(args: Args, url: URL): string | undefined {
  const typed = args.string('proxy');
  if (!typed) return undefined;
  const proxy = typed === 'env' || typed.includes('://') ? typed : `http://${typed}`;
  const complaint = typed === 'env' ? undefined : "--proxy takes an http: or https: URL, or 'env'";
  asUsage(() => chooseProxy(proxy, parseTarget(url)), complaint);
  return proxy;
}

function asUsage<T>(parse: () => T, complaint?: string): T {
  try {
    return parse();
  } catch (error) {
    throw new UsageError(complaint ?? (error as Error).message);
  }
}
