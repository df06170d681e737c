// Takes a URL as people type and paste it.
import { isIPv4 } from 'node:net';
import { parseTarget } from '../../client/target';
import { parseUrl } from '../../support/url';
import { asUsage, UsageError } from '../failure';

const SPACES_AROUND = /^[\s\u200b]+|[\s\u200b]+$/g;
const IN_QUOTES = /^(?:"(.*)"|'(.*)'|`(.*)`|“(.*)”|‘(.*)’|<(.*)>)[,;]?$/s;
const SCHEME = /^([a-z][a-z\d+.-]*:\/\/|(wss?|https?|ws\+unix):\/)/i;
/** Short forms of these, such as 127.1 and 0, are in common use and reach no stranger. */
const THIS_MACHINE = /^(127\.|0\.0\.0\.0$)/;

/** Removes the spaces, quotes and comma that come along when a value is copied from a log, a chat or source code. */
export function unquoted(pasted: string): string {
  const text = pasted.replace(SPACES_AROUND, '');
  const inner = IN_QUOTES.exec(text)?.findLast((group) => group !== undefined);
  return inner === undefined ? text : unquoted(inner);
}

/** A URL without a scheme means wss. */
export function targetUrl(pasted: string): URL {
  const address = unquoted(pasted);
  const url = SCHEME.test(address) ? address : `wss://${address}`;
  refuseNumberAsHost(url, 'ws');
  // The address is left out where it may hold a password.
  if (!parseUrl(url)) throw new UsageError(`Invalid URL${address.includes('@') ? '' : `: ${address}`}`);
  return asUsage(() => parseTarget(url).url);
}

/** The URL parser makes an IPv4 address of any numbers, so 8080 would dial 0.0.31.144, and 10.1.2 would dial 10.1.0.2. */
export function refuseNumberAsHost(url: string, scheme: 'ws' | 'http'): void {
  const [, number, path = ''] = /^\w+:\/\/:?(\d+)([/?].*)?$/s.exec(url) ?? [];
  if (number !== undefined) {
    const advice =
      Number(number) <= 65_535 ? ` For a port on this machine, use ${scheme}://localhost:${number}${path}` : '';
    throw new UsageError(`${number} is a number, not a host.${advice}`);
  }
  const host = parseUrl(url)?.hostname ?? '';
  const unpadded = url.replace(/\b0+(?=\d)/g, '');
  if (isIPv4(host) && !unpadded.includes(host) && !THIS_MACHINE.test(host)) {
    throw new UsageError(`The host is not a name or a whole IPv4 address, and would be read as ${host}`);
  }
}
