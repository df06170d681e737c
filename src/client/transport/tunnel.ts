import net, { type Socket } from 'node:net';
import { DialError, describe, describeStatus } from '../errors';
import type { ParserOptions } from '../http1/head-parser';
import { requestHead, roundTrip } from '../http1/round-trip';
import { bareHost, basicAuthorization, credentialsOf } from '../target';
import type { ProxyServer } from './proxy-choice';
import { connectTls, ready } from './sockets';

/** Asks a proxy for a tunnel to a host (RFC 6455 §4.1, RFC 9110 §9.3.6). */
export async function openTunnel(
  proxy: ProxyServer,
  host: string,
  port: number,
  signal: AbortSignal,
  parserOptions: ParserOptions = {},
): Promise<Socket> {
  const authority = `${net.isIPv6(host) ? `[${host}]` : host}:${port}`;
  let socket: Socket | undefined;
  try {
    signal.throwIfAborted();
    const credentials = credentialsOf(proxy.url);
    const authorization = credentials && { 'Proxy-Authorization': basicAuthorization(credentials) };
    const request = requestHead('CONNECT', authority, { Host: authority, ...authorization });
    socket = await reach(proxy, signal);
    const { statusCode: status, headers, rest } = await roundTrip(socket, request, parserOptions, signal);
    if (status < 200 || status >= 300) {
      const message = `The proxy at ${proxy.url.host} refused a tunnel to ${authority} with ${describeStatus(status)}`;
      throw new DialError('ERR_PROXY', message, { status, headers, body: '' });
    }
    if (rest.length > 0) socket.unshift(rest);
    // Like a new socket, it starts to flow when it gets a 'data' listener. A paused one would not.
    return Object.assign(socket, { readableFlowing: null });
  } catch (cause) {
    socket?.destroy();
    if (signal.aborted || cause instanceof DialError) throw cause;
    throw new DialError('ERR_PROXY', `The proxy at ${proxy.url.host} failed: ${describe(cause)}`, { cause });
  }
}

function reach({ url, tls }: ProxyServer, signal: AbortSignal): Promise<Socket> {
  const host = bareHost(url);
  return url.protocol === 'https:'
    ? ready(connectTls({ ...tls, host, port: Number(url.port || 443) }).setNoDelay(), 'secureConnect', signal)
    : ready(net.connect({ host, port: Number(url.port || 80), noDelay: true }), 'connect', signal);
}
