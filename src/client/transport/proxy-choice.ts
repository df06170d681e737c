import net from 'node:net';
import type { ConnectionOptions } from 'node:tls';
import { parseUrl } from '../../support/url';
import type { Target } from '../target';

/** An http: or https: URL, or 'env' to follow HTTPS_PROXY, HTTP_PROXY and NO_PROXY. `tls` is for the proxy itself. */
export type ProxyOption = string | URL | { url: string | URL; tls?: ConnectionOptions | undefined };

export interface ProxyServer {
  readonly url: URL;
  readonly tls: ConnectionOptions | undefined;
}

/** The proxy to reach `target` through, if any. */
export function chooseProxy(
  option: ProxyOption | undefined,
  target: Target,
  env: NodeJS.ProcessEnv = process.env,
): ProxyServer | undefined {
  if (!option || target.socketPath !== undefined) return undefined;
  const { url: wanted, tls } = typeof option === 'object' && 'url' in option ? option : { url: option, tls: undefined };
  const address = wanted === 'env' ? fromEnvironment(target, env) : String(wanted);
  if (address === undefined) return undefined;
  const url = parseUrl(address);
  // The URL is left out of the message, as it may hold a password.
  if (url?.protocol !== 'http:' && url?.protocol !== 'https:') {
    throw new TypeError(
      `The proxy ${wanted === 'env' ? 'in the environment' : 'option'} must be an http: or https: URL`,
    );
  }
  return { url, tls };
}

function fromEnvironment(target: Target, env: NodeJS.ProcessEnv): string | undefined {
  const read = (name: string): string | undefined => env[name.toLowerCase()] || env[name] || undefined;
  const address = read(target.isSecure ? 'HTTPS_PROXY' : 'HTTP_PROXY');
  const exceptions =
    read('NO_PROXY')
      ?.toLowerCase()
      .split(/[\s,]+/) ?? [];
  if (address === undefined || exceptions.some((entry) => covers(entry, target))) return undefined;
  return address.includes('://') ? address : `http://${address}`;
}

/** An entry is `*`, a domain with its subdomains, an address, or a CIDR range. A domain or address may have a port. */
function covers(entry: string, { host, port }: Target): boolean {
  if (entry === '*') return true;
  const [, network, bits] = /^(.+)\/(\d{1,3})$/.exec(entry) ?? [];
  if (network !== undefined) return isInRange(host, network, Number(bits));
  const [, name = entry, onlyPort] = /^\[(.+)](?::(\d+))?$/.exec(entry) ?? /^([^:]+):(\d+)$/.exec(entry) ?? [];
  if (onlyPort !== undefined && Number(onlyPort) !== port) return false;
  if (net.isIP(host)) return isInRange(host, name, net.isIPv4(name) ? 32 : 128);
  const domain = name.replace(/^\*?\./, '');
  return domain !== '' && (host === domain || host.endsWith(`.${domain}`));
}

function isInRange(host: string, network: string, bits: number): boolean {
  const version = net.isIP(network);
  if (version === 0 || net.isIP(host) !== version || bits > (version === 4 ? 32 : 128)) return false;
  const family = version === 4 ? 'ipv4' : 'ipv6';
  const range = new net.BlockList();
  range.addSubnet(network, bits, family);
  return range.check(host, family);
}
