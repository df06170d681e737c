import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { isTaken } from '../conn/socket/stream-events';
import { chooseDeflate } from '../handshake/deflate';
import { HandshakeError } from '../handshake/error';
import { headerLines } from '../handshake/headers';
import { checkRequest, extensionsOf, offeredProtocols } from '../handshake/request';
import { type Agreement, responseHeaders } from '../handshake/response';
import { subprotocolList } from '../handshake/subprotocols';
import { Connection } from '../promise/connection';
import { type ConnectionOptions, type ConnectionSettings, connectionSettings } from '../promise/settings';
import { type Authorization, readVerdict, type Verdict, whileClientWaits } from './authorize';
import { type Origins, originCheck } from './origin';
import { accept, destroyOnError, isGone, type Rejection, refuse, SWITCHING_PROTOCOLS } from './respond';

const FOREIGN_ORIGIN: Rejection = { status: 403, body: 'This Origin is not allowed' };
const UPGRADED_TWICE = 'This socket has been upgraded already';

export interface UpgradeOptions<Context = undefined> extends ConnectionOptions {
  /** The subprotocols that the server speaks, the most wanted first, or a function that picks among those offered. */
  protocols?:
    | string
    | readonly string[]
    | ((offered: string[], request: IncomingMessage) => string | undefined)
    | undefined;
  origins?: Origins | undefined;
  authorize?: ((request: IncomingMessage) => Authorization<Context> | PromiseLike<Authorization<Context>>) | undefined;
  /** Hears what the program's own hooks and handler throw. Default: `console.error`. */
  onError?: ((error: unknown, connection?: Connection<Context>) => void) | undefined;
}

export type { Authorization };

/** Answers an 'upgrade' event. Resolves with undefined once it has refused the request, or the client has gone. */
export async function upgrade<Context = undefined>(
  request: IncomingMessage | Http2ServerRequest,
  socket: Duplex,
  head?: Uint8Array,
  options: UpgradeOptions<Context> = {},
): Promise<Connection<Context> | undefined> {
  const stream = 'stream' in request && request.httpVersionMajor === 2 ? request.stream : socket;
  if (isTaken(stream)) throw new Error(UPGRADED_TWICE);
  let upgrader: Upgrader<Context>;
  try {
    upgrader = new Upgrader(options);
  } catch (error) {
    refuse(stream.on('error', destroyOnError), { status: 500 });
    throw error;
  }
  return upgrader.upgrade(request as IncomingMessage, stream, head);
}

/** Options that were checked once, for any number of upgrades. @internal */
export class Upgrader<Context> {
  readonly settings: ConnectionSettings;
  /** Set where it is the same for all connections. */
  localAddress: AddressInfo | undefined;
  readonly #options: UpgradeOptions<Context>;
  readonly #allowsOrigin: (request: IncomingMessage) => boolean;
  readonly #pickProtocol: (offered: string[], request: IncomingMessage) => string | undefined;

  constructor(options: UpgradeOptions<Context>) {
    const { protocols } = options;
    for (const name of ['authorize', 'onError'] as const) {
      if (options[name] !== undefined && typeof options[name] !== 'function')
        throw new TypeError(`${name} must be a function`);
    }
    const spoken = typeof protocols === 'function' ? [] : subprotocolList(protocols);
    this.settings = connectionSettings(options, true);
    this.#options = options;
    this.#allowsOrigin = originCheck(options.origins);
    this.#pickProtocol =
      typeof protocols === 'function' ? protocols : (offered) => spoken.find((name) => offered.includes(name));
  }

  report(error: unknown, connection?: Connection<Context>): void {
    const { onError } = this.#options;
    try {
      if (onError) onError(error, connection);
      else console.error(error);
    } catch (fault) {
      // A client can bring the first error about, so the second must not end the process.
      console.error(new AggregateError([error, fault], 'onError threw while it reported an error'));
    }
  }

  async upgrade(
    request: IncomingMessage,
    stream: Duplex,
    head: Uint8Array | undefined,
  ): Promise<Connection<Context> | undefined> {
    stream.on('error', destroyOnError);
    try {
      const { key } = checkRequest(request);
      if (!this.#allowsOrigin(request)) return this.#refuse(stream, FOREIGN_ORIGIN);
      const agreement = this.#negotiate(request);
      const mustAsk = this.#options.authorize !== undefined && !isGone(stream);
      const verdict = mustAsk ? await whileClientWaits(this.#authorize(request), stream) : {};
      if (isTaken(stream)) return void this.report(new Error(UPGRADED_TWICE));
      if (isGone(stream)) return void stream.destroy();
      if (verdict.status !== undefined) return this.#refuse(stream, verdict);

      accept(stream, [
        SWITCHING_PROTOCOLS,
        ...headerLines(responseHeaders(key, agreement)),
        ...headerLines(verdict.headers ?? {}),
      ]);
      stream.off('error', destroyOnError);
      const { url = '/', headers } = request;
      const context = verdict.context as Context;
      const { settings, localAddress } = this;
      return new Connection({ stream, head, agreement, settings, url, headers, context, localAddress });
    } catch (error) {
      if (error instanceof HandshakeError) {
        return this.#refuse(stream, { status: error.status, headers: error.headers, body: error.message });
      }
      refuse(stream, { status: 500 });
      return void this.report(error);
    }
  }

  /** A fault of the hook is reported even if the client has gone, and is never taken for a fault of the client. */
  async #authorize(request: IncomingMessage): Promise<Verdict<Context>> {
    try {
      return readVerdict(await this.#options.authorize?.(request));
    } catch (error) {
      this.report(error);
      return { status: 500 };
    }
  }

  #negotiate(request: IncomingMessage): Agreement {
    const offered = offeredProtocols(request);
    const protocol = (offered.length > 0 && this.#pickProtocol([...offered], request)) || '';
    // RFC 6455 §4.2.2
    if (protocol && !offered.includes(protocol)) {
      throw new TypeError('The protocols function must return one of those offered, or undefined');
    }
    const { deflate } = this.settings;
    const extensions = extensionsOf(request);
    return { protocol, deflate: deflate && chooseDeflate(extensions, deflate) };
  }

  #refuse(stream: Duplex, rejection: Rejection): undefined {
    const fault = refuse(stream, rejection);
    if (fault) this.report(fault);
    return undefined;
  }
}
