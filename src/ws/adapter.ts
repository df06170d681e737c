import type { Duplex } from 'node:stream';
import { type CLOSED, CLOSING, Endpoint, type EndpointListener, OPEN } from '../conn/endpoint';
import type { WriteCallback } from '../conn/write/payload';
import type { PongSender } from '../conn/write/ponger';
import type { Writer } from '../conn/write/writer';
import type { Compression } from '../deflate/compression';
import { CloseCode } from '../frame/close-code';
import type { CloseFrame } from '../frame/close-payload';
import { forAutomaticPong } from './callback';
import type { Handshake } from './client/handshake';
import { keySource, toBinaryType } from './data';
import { translateFault } from './errors';
import { asSet, socketSettings } from './options';
import type { PrivateFields } from './private-fields';
import type { BinaryType, SocketOptions } from './types';
import type { WebSocket } from './websocket';

export const CONNECTING = 0;

/** Programs add properties of any name to a WebSocket, so all of our state is kept under this one key. */
export const kAdapter = Symbol('framewire.adapter');

/** A WebSocket's state, and the translation of its endpoint's events into ws's. */
export class WsAdapter implements EndpointListener, PongSender {
  readonly connection: WebSocket & PrivateFields;
  endpoint: Endpoint | undefined;
  /** The ready state for as long as there is no endpoint. */
  earlyState: typeof CONNECTING | typeof CLOSING | typeof CLOSED = CONNECTING;
  /** A client's opening handshake, until it has succeeded. */
  handshake: Handshake | undefined;
  /** The constructor's options, until the socket opens. */
  options: SocketOptions | undefined;
  compression: Compression | undefined;
  url: string | undefined;
  protocol = '';
  binaryType: BinaryType = 'nodebuffer';
  isPaused = false;
  /** Bytes that were sent after the close began. As in a browser, they stay in `bufferedAmount` for good. */
  droppedBytes = 0;

  constructor(connection: WebSocket) {
    this.connection = connection as WebSocket & PrivateFields;
  }

  get readyState(): 0 | 1 | 2 | 3 {
    return this.endpoint?.state ?? this.earlyState;
  }

  open(stream: Duplex, head: Uint8Array | undefined, given: SocketOptions | undefined): void {
    const options = given === this.options ? (given ?? {}) : { ...asSet(this.options ?? {}), ...asSet(given ?? {}) };
    const settings = socketSettings(options, this.connection._isServer);
    this.endpoint = new Endpoint({ stream, settings, compression: this.compression }, this);
    this.handshake = this.options = undefined;
    if (options.generateMask) this.endpoint.writer.nextKey = keySource(options.generateMask);
    this.endpoint.start(head);
  }

  /** Reports a failed handshake. Unlike an open connection's fault, this throws if there is no 'error' listener. */
  failToOpen(error: Error): void {
    this.earlyState = CLOSING;
    this.connection.emit('error', error);
    this.connection.emitClose();
  }

  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void {
    this.connection.emit('message', isBinary ? toBinaryType(data, this.binaryType, fragmentEnds) : data, isBinary);
  }

  onPing(payload: Buffer): void {
    if (this.connection._autoPong) this.endpoint?.answerPing(payload, this);
    this.connection.emit('ping', payload);
  }

  get writer(): Writer {
    return (this.endpoint as Endpoint).writer;
  }

  /** Sends an automatic pong. It goes through the public method, which programs stub in order to play a dead peer. */
  pong(payload: Buffer, callback?: WriteCallback): void {
    const { connection } = this;
    if (connection.readyState === OPEN) connection.pong(payload, !connection._isServer, forAutomaticPong(callback));
  }

  onPong(payload: Buffer): void {
    this.connection.emit('pong', payload);
  }

  onProgress(): void {
    const { connection, endpoint } = this;
    const isDrained = endpoint?.state === OPEN && endpoint.bufferedAmount === 0 && !endpoint.stream.destroyed;
    if (isDrained && connection.listenerCount('drain') > 0) connection.emit('drain');
  }

  /** Answers go through the public `close`. A stub of it can leave a close frame unanswered, but not a fault. */
  onInputOver(): boolean {
    const ending = this.endpoint?.ending;
    if (ending?.faultCode === undefined) return ending?.received !== undefined;
    try {
      this.connection.close(ending.faultCode);
    } finally {
      this.endpoint?.answerClose();
    }
    return false;
  }

  onCloseFrame({ code, reason }: CloseFrame): void {
    this.onPeerClose(code, reason);
  }

  onPeerClose(code: number, reason: Buffer): void {
    if (code === CloseCode.NoStatus) this.connection.close();
    else this.connection.close(code, reason);
    // Like ws, a client that began the close does not wait for the server's FIN. With both ends in one process, that
    // makes the server's 'close' come first.
    const { endpoint } = this;
    if (endpoint?.phase === 'hangingUp' && endpoint.ending?.closedBy === 'local') endpoint.writer.end();
  }

  onReadDone(): void {
    const { endpoint } = this;
    // The program has left a close frame unanswered, and the peer has given up.
    if (endpoint?.phase === 'owingAnswer' && endpoint.ending?.isStreamEnded) endpoint.terminate();
  }

  onFailure(error: Error): void {
    // An 'error' that nobody hears would be thrown, and so let any peer end the process.
    if (this.connection.listenerCount('error') > 0) this.connection.emit('error', translateFault(error));
  }

  onClose(): void {
    this.connection.emitClose();
  }
}
