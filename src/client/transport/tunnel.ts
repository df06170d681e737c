import http from 'node:http';
import net, { type Socket } from 'node:net';
import { abortable } from '../../support/abort';
import { DialError, describe, describeStatus } from '../errors';
import { bareHost, basicAuthorization, credentialsOf } from '../target';
import type { ProxyServer } from './proxy-choice';
import { connectTls, ready } from './sockets';

/** Asks a proxy for a tunnel to a host (RFC 6455 §4.1, RFC 9110 §9.3.6). */
export async function openTunnel(proxy: ProxyServer, host: string, port: number, signal: AbortSignal): Promise<Socket> {
  const authority = `${net.isIPv6(host) ? `[${host}]` : host}:${port}`;
  let socket: Socket | undefined;
  try {
    signal.throwIfAborted();
    socket = await reach(proxy, signal);
    await abortable(requestTunnel(socket, proxy.url, authority), signal);
    return socket;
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

function requestTunnel(socket: Socket, proxy: URL, authority: string): Promise<void> {
  const credentials = credentialsOf(proxy);
  const headers = { Host: authority, ...(credentials && { 'Proxy-Authorization': basicAuthorization(credentials) }) };
  return new Promise((resolve, reject) => {
    const request = http.request({ method: 'CONNECT', path: authority, headers, createConnection: () => socket });
    // Node would ask the proxy to close.
    request.removeHeader('Connection');
    request.on('error', reject).end();
    request.on('connect', ({ statusCode: status = 0, headers }, _socket, head) => {
      if (status >= 200 && status < 300) {
        if (head.length > 0) socket.unshift(head);
        resolve();
      } else {
        const message = `The proxy at ${proxy.host} refused a tunnel to ${authority} with ${describeStatus(status)}`;
        reject(new DialError('ERR_PROXY', message, { status, headers, body: '' }));
      }
    });
  });
}
