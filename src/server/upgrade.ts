import type { IncomingMessage } from 'node:http';
import type { Http2ServerRequest } from 'node:http2';
import type { Duplex } from 'node:stream';
import { Connection } from '../conn/promise/connection';
import { type ConnectionOptions, type ConnectionSettings, connectionSettings } from '../conn/promise/settings';
import { isTaken } from '../conn/stream-events';
import { chooseDeflate } from '../handshake/deflate';
import { HandshakeError } from '../handshake/error';
import { type HeadersToSend, headerLines } from '../handshake/headers';
import { checkRequest, extensionsOf, offeredProtocols } from '../handshake/request';
import { type Agreement, responseHeaders } from '../handshake/response';
import { subprotocolList } from '../handshake/subprotocols';
import { type Origins, originCheck } from './origin';
import { accept, destroyOnError, isGone, type Rejection, refuse, SWITCHING_PROTOCOLS } from './respond';

export interface Acceptance<Context> {
  status?: undefined;
  /** Added to the response. */
  headers?: HeadersToSend | undefined;
  /** Becomes `connection.context`. */
  context?: Context;
}

/** True or an Acceptance accepts. A Rejection refuses, and so does false, with 401. */
export type Authorization<Context> = boolean | Acceptance<Context> | (Rejection & { context?: undefined });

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

/** Answers an 'upgrade' event. Resolves with undefined once it has refused the request, or the client has gone. */
export async function upgrade<Context = undefined>(
  request: IncomingMessage | Http2ServerRequest,
  socket: Duplex,
  head?: Uint8Array,
  options: UpgradeOptions<Context> = {},
): Promise<Connection<Context> | undefined> {
  const stream = 'stream' in request && request.httpVersionMajor === 2 ? request.stream : socket;
  if (isTaken(stream)) throw new Error('This socket has been upgraded already');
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
  readonly #options: UpgradeOptions<Context>;
  readonly #allowsOrigin: (request: IncomingMessage) => boolean;
  readonly #pickProtocol: (offered: string[], request: IncomingMessage) => string | undefined;

  constructor(options: UpgradeOptions<Context>) {
    const { protocols } = options;
    const spoken = typeof protocols === 'function' ? [] : subprotocolList(protocols);
    this.settings = connectionSettings(options, true);
    this.#options = options;
    this.#allowsOrigin = originCheck(options.origins);
    this.#pickProtocol =
      typeof protocols === 'function' ? protocols : (offered) => spoken.find((name) => offered.includes(name));
  }

  report(error: unknown, connection?: Connection<Context>): void {
    if (this.#options.onError) this.#options.onError(error, connection);
    else console.error(error);
  }

  async upgrade(
    request: IncomingMessage,
    stream: Duplex,
    head: Uint8Array | undefined,
  ): Promise<Connection<Context> | undefined> {
    stream.on('error', destroyOnError);
    try {
      const { key } = checkRequest(request);
      if (!this.#allowsOrigin(request))
        return this.#refuse(stream, { status: 403, body: 'This Origin is not allowed' });
      const agreement = this.#negotiate(request);
      const { authorize } = this.#options;
      const verdict = authorize && !isGone(stream) ? await unlessGone(authorize(request), stream) : true;
      if (isGone(stream)) return void stream.destroy();
      const { headers = {}, context, status } = readVerdict(verdict);
      if (status !== undefined) return this.#refuse(stream, verdict ? (verdict as Rejection) : { status });

      accept(stream, [SWITCHING_PROTOCOLS, ...headerLines(responseHeaders(key, agreement)), ...headerLines(headers)]);
      stream.off('error', destroyOnError);
      const { settings } = this;
      return new Connection({
        stream,
        head,
        agreement,
        settings,
        url: request.url ?? '/',
        headers: request.headers,
        context: context as Context,
      });
    } catch (error) {
      if (error instanceof HandshakeError)
        return this.#refuse(stream, { status: error.status, headers: error.headers, body: error.message });
      refuse(stream, { status: 500 });
      this.report(error);
      return undefined;
    }
  }

  #negotiate(request: IncomingMessage): Agreement {
    const offered = offeredProtocols(request);
    const protocol = (offered.length > 0 && this.#pickProtocol([...offered], request)) || '';
    // RFC 6455 §4.2.2
    if (protocol && !offered.includes(protocol))
      throw new Error('The protocols function chose one that was not offered');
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

/** Whatever is not a clear yes is a no, so that a slip in the hook lets nobody in. */
function readVerdict<Context>(verdict: Authorization<Context> | undefined): Exclude<Authorization<Context>, boolean> {
  if (verdict === true) return {};
  if (!verdict) return { status: 401 };
  const isKnown = (key: string): boolean => ['status', 'headers', 'body', 'context'].includes(key);
  const isPlain = typeof verdict === 'object' && Object.prototype.toString.call(verdict) === '[object Object]';
  if (isPlain && Object.keys(verdict).every(isKnown) && !('body' in verdict && verdict.status === undefined)) {
    if (verdict.status === undefined || (verdict.status >= 300 && verdict.status < 600)) return verdict;
  }
  throw new TypeError(
    'authorize must return a boolean, { headers, context } or { status, headers, body } with a status from 300 to 599',
  );
}

/** Stops waiting when the client goes, so that a hook that never settles holds nothing. */
function unlessGone<T>(verdict: T | PromiseLike<T>, stream: Duplex): Promise<T | undefined> {
  return new Promise<T | undefined>((resolve, reject) => {
    const giveUp = (): void => {
      stream.destroy();
      resolve(undefined);
    };
    stream.on('end', giveUp).on('close', giveUp);
    Promise.resolve(verdict)
      .finally(() => stream.off('end', giveUp).off('close', giveUp))
      .then(resolve, reject);
  });
}
