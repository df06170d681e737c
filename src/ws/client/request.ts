// Turns a client's options into its node:http request.

import http, { type ClientRequest, type RequestOptions } from 'node:http';
import net from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions } from 'node:tls';
import { keepsCredentials, redirectedHeaders } from '../../client/redirect';
import { basicAuthorization, credentialsOf, type Target } from '../../client/target';
import { chooseProxy, type ProxyServer } from '../../client/transport/proxy-choice';
import { connectTls } from '../../client/transport/sockets';
import { lowerCaseNames } from '../../handshake/headers';
import { type ClientOffer, requestHeaders, VERSION } from '../../handshake/request';
import { startDeadline } from '../../support/time/deadline';
import { handshakeTimedOut } from '../errors';
import type { ClientOptions } from './types';

type Connect = (
  options: ConnectionOptions & RequestOptions,
  done: (error: Error | null, stream?: Duplex) => void,
) => Duplex | undefined;

export function createRequest(
  target: Target,
  offer: ClientOffer,
  options: ClientOptions,
  signal: AbortSignal | undefined,
): ClientRequest {
  const { protocolVersion = VERSION, origin } = options;
  const headers = { ...options.headers, ...requestHeaders(offer), 'Sec-WebSocket-Version': String(protocolVersion) };
  if (origin) Object.assign(headers, { [protocolVersion < VERSION ? 'Sec-WebSocket-Origin' : 'Origin']: origin });
  // An agent or a createConnection decides by itself how to reach the host.
  const proxy = options.agent || options.createConnection ? undefined : chooseProxy(options.proxy, target);
  const connect = proxy && signal ? throughProxy(proxy, target, signal) : direct(target);
  // A library that patches these modules may ignore `createConnection`. The module, host and port then still lead to
  // the right server, and over TLS for a wss: URL.
  const client: Pick<typeof http, 'request'> = target.isSecure ? require('node:https') : http;
  return client.request({
    ...options,
    protocol: undefined,
    hostname: undefined,
    method: 'GET',
    host: target.host,
    // A `createConnection` written for ws gets the port as the URL spells it, and a number only for the default.
    port: target.url.port || target.port,
    defaultPort: target.isSecure ? 443 : 80,
    socketPath: target.socketPath,
    path: target.resource,
    auth: authOf(target) ?? options.auth,
    headers,
    timeout: options.handshakeTimeout,
    createConnection: (options.createConnection ?? connect) as RequestOptions['createConnection'],
  });
}

function authOf({ url }: Target): string | undefined {
  return credentialsOf(url)?.toString();
}

function direct({ isSecure, socketPath }: Target): Connect {
  return (options) =>
    isSecure
      ? connectTls({ ...options, path: undefined })
      : net.connect({ ...options, path: socketPath } as net.NetConnectOpts);
}

function throughProxy(proxy: ProxyServer, { host, port, isSecure }: Target, aborted: AbortSignal): Connect {
  return (options, done) => {
    const deadline = startDeadline(aborted, options.timeout || Infinity, handshakeTimedOut);
    import('../../client/transport/tunnel.js')
      .then(({ openTunnel }) => openTunnel(proxy, host, port, deadline.signal))
      .then((socket) => (isSecure ? connectTls({ ...options, path: undefined, socket }) : socket))
      .then((stream) => stream.setTimeout(options.timeout ?? 0))
      .finally(deadline.stop)
      .then(
        (stream) => process.nextTick(done, null, stream),
        (error) => process.nextTick(done, deadline.signal.aborted ? deadline.signal.reason : error),
      );
    return undefined;
  };
}

/** Where a redirect leads, and with which options. If `isTrusted`, the credentials go along to any host. */
export function optionsAfterRedirect(
  options: ClientOptions,
  first: Target,
  target: Target,
  isTrusted: boolean,
): [Target, ClientOptions] {
  const headers = lowerCaseNames(options.headers ?? {});
  const auth = authOf(first) ?? options.auth;
  if (isTrusted || keepsCredentials(first, target)) {
    const credentials = authOf(target) ?? auth;
    if (credentials) headers.authorization ||= basicAuthorization(credentials);
    return [target, { ...options, headers }];
  }
  const url = Object.assign(new URL(target.url), { username: '', password: '' });
  return [
    { ...target, url },
    { ...options, auth: undefined, headers: redirectedHeaders(headers, first, target) },
  ];
}
