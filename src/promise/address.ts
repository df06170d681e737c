import type { Http2Stream } from 'node:http2';
import type { AddressInfo, Server, Socket } from 'node:net';
import type { Duplex } from 'node:stream';

export function localAddressOf(stream: Duplex): AddressInfo | undefined {
  const { localAddress, localFamily, localPort } = socketUnder(stream);
  return toInfo(localAddress, localFamily, localPort);
}

export function remoteAddressOf(stream: Duplex): AddressInfo | undefined {
  const { remoteAddress, remoteFamily, remotePort } = socketUnder(stream);
  return toInfo(remoteAddress, remoteFamily, remotePort);
}

/** The local address of every socket that a server accepts, unless it listens on all interfaces. */
export function onlyAddressOf(server: Server): AddressInfo | undefined {
  const bound = server.address();
  if (bound === null || typeof bound === 'string' || /^(::|(::ffff:)?0\.0\.0\.0)$/.test(bound.address))
    return undefined;
  return bound;
}

function socketUnder(stream: Duplex): Partial<Socket> {
  return (stream as Partial<Http2Stream>).session?.socket ?? (stream as Socket);
}

/** Undefined for a stream that is not on the network. */
function toInfo(address: string | undefined, family = '', port = 0): AddressInfo | undefined {
  return address === undefined ? undefined : { address, family, port };
}
