import type { Duplex } from 'node:stream';
import type { Ending } from '../conn/close/ending';
import { CLOSED, CLOSING, Endpoint, type EndpointListener, OPEN } from '../conn/endpoint';
import type { Compression } from '../deflate/compression';
import { EMPTY } from '../frame/bytes';
import { CloseCode } from '../frame/close-code';
import { keySource, toBinaryType } from './data';
import { translateFault } from './errors';
import type { Sender } from './low-level/sender';
import { socketSettings } from './options';
import type { BinaryType, SocketOptions } from './types';
import type { WebSocket } from './websocket';

export const CONNECTING = 0;

/** Programs put what they like on a WebSocket, so all that is ours is under this one key. */
export const kAdapter = Symbol('framewire.adapter');

/** A WebSocket's state, and the translation of its endpoint's events into ws's. */
export class WsAdapter implements EndpointListener {
  readonly connection: WebSocket;
  endpoint: Endpoint | undefined;
  /** The ready state for as long as there is no endpoint. */
  earlyState: typeof CONNECTING | typeof CLOSING | typeof CLOSED = CONNECTING;
  /** Ends the opening handshake with an error. */
  abortHandshake: ((error: Error) => void) | undefined;
  options: SocketOptions | undefined;
  compression: Compression | undefined;
  sender: Sender | undefined;
  url: string | undefined;
  protocol = '';
  binaryType: BinaryType = 'nodebuffer';
  isPaused = false;
  /** Sent after the close began. As in a browser, it counts as buffered for good. */
  droppedBytes = 0;

  constructor(connection: WebSocket) {
    this.connection = connection;
  }

  get readyState(): 0 | 1 | 2 | 3 {
    return this.endpoint?.state ?? this.earlyState;
  }

  open(stream: Duplex, head: Uint8Array | undefined, given: SocketOptions | undefined): void {
    const options = given === this.options ? (given ?? {}) : { ...this.options, ...given };
    const settings = socketSettings(options, this.connection._isServer);
    this.endpoint = new Endpoint({ stream, settings, compression: this.compression }, this);
    this.abortHandshake = this.options = undefined;
    if (options.generateMask) this.endpoint.writer.nextKey = keySource(options.generateMask);
    this.endpoint.start(head);
    this.connection.emit('open');
  }

  /** A handshake that failed. Unlike an open connection's fault, this throws if nobody listens. */
  failToOpen(error: Error): void {
    this.earlyState = CLOSING;
    this.connection.emit('error', error);
    this.earlyState = CLOSED;
    this.connection.emit('close', CloseCode.Abnormal, EMPTY);
  }

  onMessage(data: Buffer, isBinary: boolean, fragmentEnds: number[] | undefined): void {
    this.connection.emit('message', isBinary ? toBinaryType(data, this.binaryType, fragmentEnds) : data, isBinary);
  }

  onPing(payload: Buffer): void {
    this.connection.emit('ping', payload);
  }

  onPong(payload: Buffer): void {
    this.connection.emit('pong', payload);
  }

  onProgress(): void {
    const { connection, endpoint } = this;
    const isDrained = endpoint?.state === OPEN && endpoint.bufferedAmount === 0 && !endpoint.stream.destroyed;
    if (isDrained && connection.listenerCount('drain') > 0) connection.emit('drain');
  }

  onFailure(error: Error): void {
    // An 'error' that nobody hears would be thrown, and so let any peer end the process.
    if (this.connection.listenerCount('error') > 0) this.connection.emit('error', translateFault(error));
  }

  onClose({ received }: Ending): void {
    this.connection.emit('close', received?.code ?? CloseCode.Abnormal, received?.reason ?? EMPTY);
  }
}
