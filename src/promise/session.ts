import type { Duplex } from 'node:stream';
import { Endpoint, type EndpointListener } from '../conn/endpoint';
import { Compression } from '../deflate/compression';
import { BINARY, PING, PONG, TEXT } from '../frame/header';
import type { Boundary } from '../frame/receive/assembler';
import type { DeflateParameters } from '../handshake/deflate';
import { hastenCollection } from './garbage';
import type { Pings } from './pings';
import { Inbox } from './receive/inbox';
import { itemOf } from './receive/item';
import { Receiving } from './receive/receiving';
import { Sending } from './send/sending';
import type { ConnectionSettings } from './settings';

/** The parts behind a Connection, and the wiring of the endpoint's events to them. */
export class Session implements EndpointListener {
  readonly connection: object;
  readonly endpoint: Endpoint;
  readonly inbox: Inbox;
  readonly receiving: Receiving;
  readonly sending: Sending;
  pings: Pings | undefined;
  #closed: AbortController | undefined;

  constructor(connection: object, stream: Duplex, settings: ConnectionSettings, agreed: DeflateParameters | undefined) {
    const compression = agreed && new Compression(agreed, settings.deflate ?? {}, settings.endpoint.isServer);
    this.connection = connection;
    this.endpoint = new Endpoint({ stream, settings: settings.endpoint, compression }, this);
    this.inbox = new Inbox(this.endpoint, settings);
    this.receiving = new Receiving(this.endpoint, this.inbox);
    this.sending = new Sending(this.endpoint);
  }

  get pausesStrictly(): boolean {
    return true;
  }

  get closedSignal(): AbortSignal {
    this.#closed ??= new AbortController();
    return this.#closed.signal;
  }

  close(payload: Buffer): void {
    this.endpoint.close(payload);
    // The peer's answer may lie behind messages that nobody has read.
    this.inbox.regulate();
  }

  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void {
    this.inbox.add(itemOf(isBinary ? BINARY : TEXT, data, 'message', fragmentEnds));
  }

  onAscii(text: string): void {
    this.inbox.add(itemOf(TEXT, text, 'message'));
  }

  onPiece(data: Buffer, isBinary: boolean, boundary: Boundary): void {
    hastenCollection(data.length);
    this.inbox.add(itemOf(isBinary ? BINARY : TEXT, data, boundary));
  }

  onPing(payload: Buffer): void {
    this.endpoint.answerPing(payload);
    this.#onControl(PING, payload);
  }

  onPong(payload: Buffer): void {
    this.pings?.onPong(payload);
    this.#onControl(PONG, payload);
  }

  #onControl(opcode: number, data: Buffer): void {
    if (this.receiving.frameLoops > 0) this.inbox.add(itemOf(opcode, data, 'frame'));
  }

  onReadDone(): void {
    this.inbox.regulate();
  }

  onProgress(): void {
    this.sending.onProgress();
  }

  onInputOver(): boolean {
    return this.inbox.onInputOver();
  }

  onFailure(): void {
    this.inbox.onEnd();
  }

  onClose(): void {
    this.inbox.onEnd();
    this.sending.onClose();
    this.pings?.onClose();
    this.#closed?.abort(this.endpoint.closedError());
  }
}
