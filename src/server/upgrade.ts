import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { Duplex } from 'node:stream';
import { isTaken } from '../conn/socket/stream-events';
import type { Connection } from '../promise/connection';
import { checkUpgradeOptions, type UpgradeOptions } from './options';
import { type Handshake, handshakeOnStream, UPGRADED_TWICE, Upgrader } from './upgrader';

/** Answers an 'upgrade' event. Resolves with undefined once it has refused the request, or the client has gone. */
export async function upgrade<Context = undefined>(
  request: IncomingMessage | Http2ServerRequest,
  socket: Duplex,
  head?: Uint8Array,
  options: UpgradeOptions<Context> = {},
): Promise<Connection<Context> | undefined> {
  const stream = 'stream' in request && request.httpVersionMajor === 2 ? request.stream : socket;
  if (isTaken(stream)) throw new Error(UPGRADED_TWICE);
  const handshake = handshakeOnStream(request as IncomingMessage, stream, head);
  return upgraderFor('upgrade()', handshake, options).upgrade(handshake);
}

/** Throws for a bad option, after it has answered 500 so that the client is not left waiting. @internal */
export function upgraderFor<Context>(
  caller: string,
  handshake: Handshake,
  options: UpgradeOptions<Context>,
): Upgrader<Context> {
  try {
    checkUpgradeOptions(caller, options);
    return new Upgrader(options);
  } catch (error) {
    handshake.refuse({ status: 500 });
    throw error;
  }
}
