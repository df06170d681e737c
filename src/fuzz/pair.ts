// For the tests of an application. Unlike the rest of the kit, this is built on framewire's own connections.
import type { Duplex } from 'node:stream';
import { answerDeflate, offerDeflate } from '../handshake/deflate';
import { Connection } from '../promise/connection';
import { type ConnectionOptions, connectionSettings } from '../promise/settings';
import { streamPair } from './stream-pair';

export interface PairOptions<Context = undefined> extends ConnectionOptions {
  /** The subprotocol that both ends report. Default: none. */
  protocol?: string;
  /** The `context` of the server's end. Default undefined. */
  context?: Context;
}

export interface Pair<Context = undefined> {
  /** The end that acts as the client, and so masks its frames. */
  client: Connection;
  /** The end that acts as the server. */
  server: Connection<Context>;
  /** Breaks the link without a close frame. Both ends close with 1006, and what is on its way is lost. */
  cut(): void;
}

/** Two open connections, joined in memory. The options hold for both, and `heartbeat` is off unless it is set. */
export function pair<Context = undefined>(options: PairOptions<Context> = {}): Pair<Context> {
  const { protocol = '', heartbeat = false } = options;
  const streams = streamPair();

  function open<C>(stream: Duplex, isServer: boolean, context: C): Connection<C> {
    const settings = connectionSettings({ ...options, heartbeat }, isServer);
    const deflate = settings.deflate && answerDeflate(offerDeflate(settings.deflate), settings.deflate);
    const url = isServer ? '/' : 'ws://localhost/';
    return new Connection({
      stream,
      head: undefined,
      agreement: { protocol, deflate },
      settings,
      url,
      headers: {},
      context,
    });
  }

  return {
    client: open(streams.client, false, undefined),
    server: open(streams.server, true, options.context as Context),
    cut: streams.cut,
  };
}
