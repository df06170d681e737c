// The opening handshake of a ws client, with its events and its redirects.

import type { ClientRequest, IncomingMessage } from 'node:http';
import type { Duplex } from 'node:stream';
import { clearTimeout, setTimeout } from 'node:timers';
import { DEFAULT_MAX_REDIRECTS, redirectLocation } from '../../client/redirect';
import { parseTarget, type Target } from '../../client/target';
import { CLOSING } from '../../conn/endpoint';
import { deflateOption } from '../../conn/settings';
import { Compression, type PerMessageDeflateOptions } from '../../deflate/compression';
import { createKey } from '../../handshake/key';
import type { ClientOffer } from '../../handshake/request';
import { type Agreement, checkResponse } from '../../handshake/response';
import { subprotocolList } from '../../handshake/subprotocols';
import { LONGEST_DELAY } from '../../support/time/timer';
import { parseUrl } from '../../support/url';
import { CONNECTING, type WsAdapter } from '../adapter';
import { handshakeTimedOut, translateResponseFault } from '../errors';
import { socketSettings } from '../options';
import { createRequest, optionsAfterRedirect } from './request';
import type { ClientOptions } from './types';

export const VERSIONS: readonly number[] = [13, 8];

export class Handshake {
  readonly #adapter: WsAdapter;
  readonly #options: ClientOptions;
  readonly #protocols: unknown;
  readonly #deflate: PerMessageDeflateOptions | undefined;
  #first: Target | undefined;
  /** The request whose answer is awaited. Events of any earlier one are ignored. */
  #request: ClientRequest | undefined;
  /** Stops the dial through a proxy, which destroying the request would not. */
  #tunnel: AbortController | undefined;
  #redirects = 0;
  /** The latest request. It outlasts a refusal, but not an error of its own. */
  lastRequest: ClientRequest | undefined;

  constructor(adapter: WsAdapter, protocols: unknown, options: ClientOptions | undefined) {
    this.#adapter = adapter;
    this.#options = { perMessageDeflate: true, ...options };
    this.#protocols = protocols;
    this.#deflate = deflateOption(this.#options.perMessageDeflate);
  }

  /** Throws for a bad argument. Later faults are 'error' events. */
  start(address: string | URL): void {
    const { protocolVersion = VERSIONS[0], proxy } = this.#options;
    if (!VERSIONS.includes(protocolVersion)) {
      throw new RangeError(`Unsupported protocol version: ${protocolVersion} (supported versions: 8, 13)`);
    }
    socketSettings(this.#options, false);
    if (proxy) this.#tunnel = new AbortController();
    this.#adapter.handshake = this;
    this.#adapter.options = this.#options;
    this.#first = parseTarget(address);
    this.#finish(this.#prepare(this.#first, this.#options));
  }

  #prepare(target: Target, options: ClientOptions): ClientRequest {
    const offer = { key: createKey(), protocols: subprotocolList(this.#protocols as string[]), deflate: this.#deflate };
    const request = createRequest(target, offer, options, this.#tunnel?.signal);
    this.#adapter.url = target.url.href;
    this.#request = this.lastRequest = request;
    const isCurrent = (): boolean => this.#request === request;
    if (options.handshakeTimeout) {
      whenLate(request, options.handshakeTimeout, () => isCurrent() && this.#abort(handshakeTimedOut()));
    }
    request.on('error', (error) => {
      if (!isCurrent()) return;
      this.lastRequest = undefined;
      this.release();
      this.#adapter.failToOpen(error);
    });
    request.on('response', (response) => this.#onResponse(request, response, target));
    request.on('upgrade', (response, socket, head) => this.#onUpgrade(response, socket, head, offer));
    return request;
  }

  #finish(request: ClientRequest): void {
    const { finishRequest } = this.#options;
    if (finishRequest) finishRequest(request, this.#adapter.connection);
    else request.end();
  }

  #onResponse(request: ClientRequest, response: IncomingMessage, target: Target): void {
    const location = this.#options.followRedirects ? redirectLocation(response) : undefined;
    if (location !== undefined) this.#redirect(location, target);
    else if (!this.#adapter.connection.emit('unexpected-response', request, response)) {
      this.#abort(new Error(`Unexpected server response: ${response.statusCode}`));
    }
  }

  #redirect(location: string, from: Target): void {
    const { connection } = this.#adapter;
    if (++this.#redirects > (this.#options.maxRedirects ?? DEFAULT_MAX_REDIRECTS)) {
      this.#abort(new Error('Maximum redirects exceeded'));
      return;
    }
    const previous = this.#request;
    this.#request = undefined;
    previous?.abort();
    let request: ClientRequest;
    try {
      this.#adapter.url = parseUrl(location, from.url)?.href ?? this.#adapter.url;
      const target = parseTarget(location, from.url);
      // A program that listens for 'redirect' takes over the job of removing what the new host should not see.
      const isTrusted = connection.listenerCount('redirect') > 0;
      request = this.#prepare(...optionsAfterRedirect(this.#options, this.#first ?? from, target, isTrusted));
    } catch (error) {
      this.#adapter.failToOpen(error as Error);
      return;
    }
    connection.emit('redirect', connection.url, request);
    this.#finish(request);
  }

  #onUpgrade(response: IncomingMessage, socket: Duplex, head: Buffer, offer: ClientOffer): void {
    const adapter = this.#adapter;
    adapter.connection.emit('upgrade', response);
    if (adapter.connection.readyState !== CONNECTING) {
      socket.destroy();
      return;
    }
    let agreement: Agreement;
    try {
      // Like ws, this takes node:http's word that the response is an upgrade, whatever its Connection header says.
      agreement = checkResponse({ statusCode: 101, headers: { ...response.headers, connection: 'Upgrade' } }, offer);
      if (agreement.protocol === '' && offer.protocols?.length) throw new Error('Server sent no subprotocol');
    } catch (error) {
      socket.destroy();
      this.#abort(translateResponseFault(error as Error, offer));
      return;
    }
    this.#request = undefined;
    adapter.protocol = agreement.protocol;
    adapter.compression = agreement.deflate && new Compression(agreement.deflate, this.#deflate ?? {}, false);
    adapter.connection.setSocket(socket, head, this.#options);
  }

  #abort(error: Error): void {
    if (this.#adapter.earlyState !== CONNECTING) return;
    this.#adapter.earlyState = CLOSING;
    this.release();
    process.nextTick(() => this.#adapter.failToOpen(error));
  }

  /** Drops the request and its socket, without an event. */
  release(): void {
    const request = this.#request;
    this.#request = undefined;
    this.#tunnel?.abort();
    // Unlike `destroy`, this sets `aborted` and emits 'abort', which programs written for ws look for.
    request?.abort();
    request?.socket?.destroy();
  }
}

/** Calls `onLate` when the socket has been idle for `timeout` ms, or has brought only 1xx answers for that long. */
function whenLate(request: ClientRequest, timeout: number, onLate: () => void): void {
  const deadline = Date.now() + timeout;
  request.on('timeout', onLate);
  // Each 1xx answer restarts the socket's idle timer, so a server that keeps sending them would never set it off.
  request.once('information', () => {
    const timer = setTimeout(onLate, Math.min(Math.max(deadline - Date.now(), 1), LONGEST_DELAY));
    for (const name of ['response', 'close']) request.once(name, () => clearTimeout(timer));
  });
}
