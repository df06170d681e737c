// The sockets under a client, for both APIs.
import net, { type Socket } from 'node:net';
import type { Duplex } from 'node:stream';
import type { ConnectionOptions, TLSSocket } from 'node:tls';

/** Starts TLS: over `socket` if there is one, and otherwise over a new connection. */
export function connectTls(options: ConnectionOptions & { socket?: Duplex | undefined }): TLSSocket {
  // Loaded here, as it takes longer than all the rest of the package.
  const tls: typeof import('node:tls') = require('node:tls');
  const { host = '' } = options;
  // RFC 6066 §3: an address is not a server name.
  return tls.connect({ ...options, servername: options.servername ?? (net.isIP(host) ? '' : host) });
}

/** Resolves once the socket emits `event`. On an error or an abort it destroys the socket and rejects. */
export function ready<T extends Socket>(
  socket: T,
  event: 'connect' | 'secureConnect',
  signal: AbortSignal,
): Promise<T> {
  return new Promise((resolve, reject) => {
    const fail = (error: unknown): void => {
      signal.removeEventListener('abort', abort);
      socket.destroy();
      reject(error);
    };
    const abort = (): void => fail(signal.reason);
    const close = (): void => fail(new Error('the connection was closed'));
    signal.addEventListener('abort', abort);
    // This stays, so that an error cannot go unheard before the next step listens.
    socket.on('error', reject);
    socket.once('close', close).once(event, () => {
      signal.removeEventListener('abort', abort);
      socket.off('close', close);
      resolve(socket);
    });
    if (signal.aborted) abort();
  });
}
