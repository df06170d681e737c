// The server's side of the handshake for the promise API: its checks, its hooks, and the answer.

import type { IncomingMessage } from 'node:http';
import type { AddressInfo } from 'node:net';
import type { Duplex } from 'node:stream';
import { onErrorChannel } from '../conn/diagnostics';
import { isTaken } from '../conn/socket/stream-events';
import { chooseDeflate } from '../handshake/deflate';
import { HandshakeError } from '../handshake/error';
import { type HeadersToSend, headerLines, withoutEmptyElements } from '../handshake/headers';
import { checkRequest, extensionsOf, offeredProtocols } from '../handshake/request';
import { type Agreement, responseHeaders } from '../handshake/response';
import { subprotocolList } from '../handshake/subprotocols';
import { Connection } from '../promise/connection';
import { type ConnectionSettings, connectionSettings } from '../promise/settings';
import { rejecting } from '../support/abort';
import { readVerdict, type Verdict, whileClientWaits } from './authorize';
import type { UpgradeOptions } from './options';
import { originCheck, whyOriginIsRefused } from './origin';
import { accept, destroyOnError, isGone, publishRefusal, type Rejection, refuse, SWITCHING_PROTOCOLS } from './respond';

export const UPGRADED_TWICE = 'This socket has been upgraded already';
export const NO_UPGRADE = 'The request does not ask for a WebSocket. A proxy may have dropped its Upgrade header';
const OFTEN_ALIKE = [
  ...['host', 'origin', 'upgrade', 'connection', 'sec-websocket-version', 'sec-websocket-extensions'],
  ...['user-agent', 'accept-encoding', 'accept-language', 'cache-control', 'pragma'],
];
const HOOK_FAILED = { status: 500 };
export const CLOSING: Rejection = { status: 503, body: 'The server is closing' };

/** One request, and the way to answer it: straight on its stream, or through a framework's response. */
export interface Handshake {
  readonly request: IncomingMessage;
  readonly stream: Duplex;
  /** The bytes that were read along with the request. */
  readonly head: Uint8Array | undefined;
  /** Sends the response that accepts. Throws before anything is written if a header is not valid. */
  accept(agreed: HeadersToSend, added: HeadersToSend): Promise<void> | undefined;
  /** If `rejection` is not valid, this sends 500 instead and returns the fault. */
  refuse(rejection: Rejection): Error | undefined;
}

export function handshakeOnStream(request: IncomingMessage, stream: Duplex, head: Uint8Array | undefined): Handshake {
  stream.on('error', destroyOnError);
  return {
    request,
    stream,
    head,
    accept: (agreed, added) =>
      void accept(stream, [SWITCHING_PROTOCOLS, ...headerLines(agreed), ...headerLines(added)]),
    refuse: (rejection) => refuse(stream, rejection),
  };
}

/** Options that were checked once, for any number of upgrades. */
export class Upgrader<Context> {
  readonly settings: ConnectionSettings;
  /** The local address, if it is known to be the same for all connections. */
  localAddress: AddressInfo | undefined;
  readonly #options: UpgradeOptions<Context>;
  readonly #lastValues = new Map<string, unknown>();
  readonly #allowsOrigin: (request: IncomingMessage) => boolean;
  readonly #pickProtocol: (offered: string[], request: IncomingMessage) => string | undefined;

  constructor(options: UpgradeOptions<Context>) {
    const { protocols } = options;
    for (const name of ['authorize', 'onRefusal', 'onError'] as const) {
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

  /** Resolves with undefined once it has refused the request, or the client has gone. */
  async upgrade(handshake: Handshake): Promise<Connection<Context> | undefined> {
    const { request, stream, head } = handshake;
    try {
      const { key } = checkRequest(request);
      if (!this.#allowsOrigin(request))
        return this.refuse(handshake, { status: 403, body: whyOriginIsRefused(request) });
      const agreement = this.#negotiate(request);
      const mustAsk = this.#options.authorize !== undefined && !isGone(stream);
      const verdict = mustAsk ? await whileClientWaits(this.#authorize(request), stream) : {};
      if (isTaken(stream)) return void this.report(new Error(UPGRADED_TWICE));
      if (isGone(stream)) return void stream.destroy();
      if (verdict === HOOK_FAILED) return this.refuse(handshake, HOOK_FAILED);
      if (verdict.status !== undefined) return this.refuse(handshake, verdict, 'authorize refused the request');

      const writing = handshake.accept(responseHeaders(key, agreement), verdict.headers ?? {});
      if (writing) await writing;
      if (writing && isGone(stream)) return void stream.destroy();
      stream.off('error', destroyOnError);
      const { url = '/', headers } = request;
      this.#shareValues(headers);
      const context = verdict.context as Context;
      const { settings, localAddress } = this;
      return new Connection({ stream, head, agreement, settings, url, headers, context, localAddress });
    } catch (error) {
      if (error instanceof HandshakeError) {
        return this.refuse(handshake, { status: error.status, headers: error.headers, body: error.message });
      }
      this.report(error);
      return this.refuse(handshake, HOOK_FAILED);
    }
  }

  /** Answers the client, and tells the program. The reason is the rejection's body if that is text. */
  refuse(
    handshake: Pick<Handshake, 'request' | 'refuse'>,
    rejection: Rejection,
    otherReason = 'A hook of the server failed',
  ): undefined {
    const { request } = handshake;
    const fault = handshake.refuse(rejection);
    if (fault) this.report(fault);
    const refusal = publishRefusal(request, rejection, fault, otherReason);
    const { onRefusal } = this.#options;
    if (onRefusal) rejecting(() => Promise.resolve(onRefusal(refusal, request))).catch((error) => this.report(error));
    return undefined;
  }

  report(error: unknown, connection?: Connection<Context>): void {
    const { onError } = this.#options;
    if (!onError) {
      console.error(error);
      return;
    }
    onErrorChannel.publish(error);
    // A client can bring the first error about, so a second one must not end the process.
    const onFault = (fault: unknown): void =>
      console.error(new AggregateError([error, fault], 'onError threw while it reported an error'));
    try {
      Promise.resolve(onError(error, connection)).catch(onFault);
    } catch (fault) {
      onFault(fault);
    }
  }

  /** A fault of the hook is reported even if the client has gone, and is never taken for a fault of the client. */
  async #authorize(request: IncomingMessage): Promise<Verdict<Context>> {
    try {
      return readVerdict(await this.#options.authorize?.(request));
    } catch (error) {
      this.report(error);
      return HOOK_FAILED;
    }
  }

  /** A connection keeps its headers. Where a value equals the last client's, one copy of the string serves both. */
  #shareValues(headers: Record<string, unknown>): void {
    for (const name of OFTEN_ALIKE) {
      const value = headers[name];
      if (value === undefined) continue;
      const last = this.#lastValues.get(name);
      if (value === last) Reflect.set(headers, name, last);
      else this.#lastValues.set(name, value);
    }
  }

  #negotiate(request: IncomingMessage): Agreement {
    const headers = withoutEmptyElements(request.headers);
    const offered = offeredProtocols({ headers });
    const protocol = (offered.length > 0 && this.#pickProtocol([...offered], request)) || '';
    // RFC 6455 §4.2.2
    if (protocol && !offered.includes(protocol)) {
      throw new TypeError('The protocols function must return one of those offered, or undefined');
    }
    const { deflate } = this.settings;
    return { protocol, deflate: deflate && chooseDeflate(extensionsOf({ headers }), deflate) };
  }
}
