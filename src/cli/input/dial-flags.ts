// The flags that every dialing command takes, and the options that they become.
import { isIP } from 'node:net';
import { parseTarget } from '../../client/target';
import { chooseProxy } from '../../client/transport/proxy-choice';
import type { ProbeOptions } from '../../probe/probe';
import { parseUrl } from '../../support/url';
import { asUsage, UsageError } from '../failure';
import type { Args, Flags } from './args';
import { tlsOptions } from './certificates';
import { textArgument } from './files';
import { headerLines, headersOf, originOf, protocolsOf, wantsCompression } from './headers';
import { refuseNumberAsHost, unquoted } from './url';

const DEFAULT_TIMEOUT = 30_000;
/** This is lower than the library's default, since escaping can make a printed message six times as long. */
const DEFAULT_MAX_PAYLOAD = 16 * 1024 * 1024;

/** A secret may come from a file, which keeps it out of the shell's history and the list of processes. */
const secret = (flag: string) => async (typed: string) => [await textArgument(typed, flag)];

/** These are also the flags of check and fuzz, which open their connections themselves. */
export const REQUEST_FLAGS: Flags = {
  header: {
    short: 'H',
    value: "'NAME: VALUE'",
    help: 'Add a request header (repeatable); @FILE or @- adds those copied from DevTools',
    expand: headerLines,
  },
  cookie: { short: 'b', value: "'NAME=VALUE'", help: 'Send cookies (repeatable)' },
  auth: {
    value: 'USER:PASSWORD',
    help: 'Log in with HTTP Basic authentication; @FILE reads it from a file',
    expand: secret('--auth'),
  },
  protocol: { value: 'NAME', help: 'Offer a subprotocol (repeatable)' },
  origin: { value: 'ORIGIN', help: 'Send an Origin header' },
  ca: { value: 'FILE', help: 'Trust only these certificates (repeatable)' },
  insecure: { short: 'k', help: 'Accept any certificate' },
  cert: { value: 'FILE', help: 'Present a client certificate, in PEM, DER or PKCS#12' },
  key: { value: 'FILE', help: 'Its private key, unless that is in the same file' },
  passphrase: { value: 'TEXT', help: 'Unlock that key; @FILE reads it from a file', expand: secret('--passphrase') },
};

export const DIAL_FLAGS: Flags = {
  ...REQUEST_FLAGS,
  compress: { help: 'Offer permessage-deflate compression' },
  resolve: { value: 'HOST:PORT:ADDRESS', help: 'Connect to ADDRESS in place of HOST (repeatable)' },
  proxy: {
    value: 'URL',
    help: "Go through an http or https proxy; 'env' follows HTTPS_PROXY, HTTP_PROXY and NO_PROXY",
  },
  timeout: { value: 'TIME', help: 'Limit the dial, each reply and the close (default 30s; 0 for none)' },
  'max-payload': { value: 'SIZE', help: 'Limit a received message (default 16MiB)' },
};

export async function dialOptions(args: Args, url: URL): Promise<ProbeOptions> {
  const tls = await tlsOptions(args);
  const { cert, key, pfx, passphrase, ...trust } = tls;
  const proxyUrl = proxyOf(args, url);
  return {
    headers: headersOf(args),
    protocols: protocolsOf(args),
    origin: originOf(args),
    resolve: Object.fromEntries(args.all('resolve').map(resolveEntry)),
    // The client certificate is for the server, so a proxy does not get it.
    proxy: proxyUrl && { url: proxyUrl, tls: trust },
    // Whoever asks for compression here wants to see it at work, so even short messages are compressed.
    perMessageDeflate: wantsCompression(args) && { threshold: 0 },
    timeout: args.duration('timeout') ?? DEFAULT_TIMEOUT,
    maxPayload: args.size('max-payload') ?? DEFAULT_MAX_PAYLOAD,
    tls,
  };
}

function resolveEntry(entry: string): [string, string] {
  const [, host, port, address = ''] = /^([^:]+):(\d{1,5}):\[?(.+?)]?$/.exec(entry) ?? [];
  if (isIP(address) && parseUrl(`ws://${host}:${port}`)) {
    return [`${new URL(`ws://${host}`).hostname}:${Number(port)}`, address];
  }
  throw new UsageError(`--resolve takes HOST:PORT:ADDRESS, such as example.com:443:192.0.2.1, not "${entry}"`);
}

function proxyOf(args: Args, url: URL): string | undefined {
  const typed = unquoted(args.string('proxy') ?? '');
  if (!typed) return undefined;
  const proxy = typed === 'env' || typed.includes('://') ? typed : `http://${typed}`;
  refuseNumberAsHost(proxy, 'http');
  const complaint = typed === 'env' ? undefined : "--proxy takes an http: or https: URL, or 'env'";
  asUsage(() => chooseProxy(proxy, parseTarget(url)), complaint);
  return proxy;
}
