// Takes a URL as people type and paste it.
import { parseTarget } from '../../client/target';
import { parseUrl } from '../../support/url';
import { asUsage, UsageError } from '../failure';

const SPACES_AROUND = /^[\s\u200b]+|[\s\u200b]+$/g;
const IN_QUOTES = /^(?:"(.*)"|'(.*)'|`(.*)`|“(.*)”|‘(.*)’|<(.*)>)$/s;
const SCHEME = /^([a-z][a-z\d+.-]*:\/\/|(wss?|https?|ws\+unix):\/)/i;

/** Removes the spaces and quotes that come along when a value is copied from a log, a chat or source code. */
export function unquoted(pasted: string): string {
  const text = pasted.replace(SPACES_AROUND, '');
  const inner = IN_QUOTES.exec(text)?.findLast((group) => group !== undefined);
  return inner === undefined ? text : unquoted(inner);
}

/** A URL without a scheme means wss. */
export function targetUrl(pasted: string): URL {
  const address = unquoted(pasted);
  refuseNumberAsHost(address, 'ws');
  const url = SCHEME.test(address) ? address : `wss://${address}`;
  // The address is left out where it may hold a password.
  if (!parseUrl(url)) throw new UsageError(`Invalid URL${address.includes('@') ? '' : `: ${address}`}`);
  return asUsage(() => parseTarget(url).url);
}

/** The URL parser reads a number as an IPv4 address, so that 8080 would dial 0.0.31.144. */
export function refuseNumberAsHost(address: string, scheme: 'ws' | 'http'): void {
  const [, number, path = ''] = /^(?:\w+:\/\/)?:?(\d+)([/?].*)?$/s.exec(address) ?? [];
  if (number === undefined) return;
  const advice =
    Number(number) <= 65_535 ? ` For a port on this machine, use ${scheme}://localhost:${number}${path}` : '';
  throw new UsageError(`${number} is a number, not a host.${advice}`);
}
