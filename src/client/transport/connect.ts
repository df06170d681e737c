// From a target to a stream that is ready for the handshake. Each step's failure has its own code.
import net, { type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import { abortable } from '../../support/abort';
import type { Attempt, DialOptions } from '../dial-options';
import { DialError, type DialErrorCode, describe } from '../errors';
import { nameOf } from '../target';
import { chooseProxy } from './proxy-choice';
import { connectTls, ready } from './sockets';

export async function connect(attempt: Attempt): Promise<Duplex> {
  const { target, options, signal, observer } = attempt;
  const stream = options.socket ? await callersStream(attempt, options.socket) : await networkStream(attempt);
  // A tunnel through an https proxy is a TLS socket too, but its TLS ends at the proxy, so it does not count.
  if (!target.isSecure || (options.socket && 'encrypted' in stream)) return stream;
  observer.onPhase?.('tls', stream);
  try {
    return await ready(connectTls({ ...options.tls, host: target.host, socket: stream }), 'secureConnect', signal);
  } catch (cause) {
    stream.destroy();
    throw failure('ERR_TLS', `TLS with ${nameOf(target)} failed`, cause, signal);
  }
}

function failure(code: DialErrorCode, what: string, cause: unknown, signal: AbortSignal): unknown {
  return signal.aborted ? signal.reason : new DialError(code, `${what}: ${describe(cause)}`, { cause });
}

async function callersStream(
  { target, signal, observer }: Attempt,
  socket: NonNullable<DialOptions['socket']>,
): Promise<Duplex> {
  observer.onPhase?.('tcp');
  try {
    const made = Promise.resolve(
      typeof socket === 'function' ? socket({ host: target.host, port: target.port, signal }) : socket,
    );
    const stream = await abortable(made, signal).catch((error) => {
      made.then((late) => late.destroy()).catch(() => {});
      throw error;
    });
    if (stream.destroyed) throw stream.errored ?? new Error('the socket is already destroyed');
    if (!(stream as Socket).connecting) return stream;
    return await ready(stream as Socket, 'encrypted' in stream ? 'secureConnect' : 'connect', signal);
  } catch (cause) {
    throw failure('ERR_CONNECT', `Could not connect to ${nameOf(target)}`, cause, signal);
  }
}

async function networkStream(attempt: Attempt): Promise<Duplex> {
  const { target, options, signal, observer } = attempt;
  const { port, socketPath } = target;
  const proxy = chooseProxy(options.proxy, target);
  const host = socketPath ?? (await resolveHost(attempt));
  let isResolved = proxy !== undefined || socketPath !== undefined || net.isIP(host) !== 0;
  observer.onPhase?.(isResolved ? 'tcp' : 'dns');
  if (proxy) return (await import('./tunnel.js')).openTunnel(proxy, host, port, signal, options);

  const socket = net.connect(socketPath === undefined ? { host, port, noDelay: true } : { path: socketPath });
  socket.once('lookup', (error) => {
    isResolved = !error;
    if (isResolved) observer.onPhase?.('tcp');
  });
  try {
    return await ready(socket, 'connect', signal);
  } catch (cause) {
    throw isResolved
      ? failure('ERR_CONNECT', `Could not connect to ${nameOf(target)}`, cause, signal)
      : failure('ERR_DNS', `Could not resolve ${host}`, cause, signal);
  }
}

async function resolveHost({
  target: { host, port },
  options: { resolve },
  signal,
  observer,
}: Attempt): Promise<string> {
  if (typeof resolve !== 'function') {
    const key = [`${host}:${port}`, host].find((name) => resolve && Object.hasOwn(resolve, name));
    return (key && resolve?.[key]) || host;
  }
  observer.onPhase?.('dns');
  try {
    return (await abortable(resolve(host, port), signal)) || host;
  } catch (cause) {
    throw failure('ERR_DNS', `Could not resolve ${host}`, cause, signal);
  }
}
