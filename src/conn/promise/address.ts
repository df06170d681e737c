import type { Http2Stream } from 'node:http2';
import type { AddressInfo, Socket } from 'node:net';
import type { Duplex } from 'node:stream';

/** Undefined for a stream that is not on the network. */
export function addressOf(stream: Duplex, end: 'local' | 'remote'): AddressInfo | undefined {
  const socket = ((stream as Partial<Http2Stream>).session?.socket ?? stream) as Partial<Socket>;
  const address = socket[`${end}Address`];
  return address === undefined
    ? undefined
    : { address, family: socket[`${end}Family`] ?? '', port: socket[`${end}Port`] ?? 0 };
}
