import type { Duplex, Writable } from 'node:stream';
import { type Endpoint, OPEN } from '../../conn/endpoint';
import type { Payload, WriteCallback } from '../../conn/write/payload';
import { COMPRESS, ENCODED, UNFINISHED, Writer } from '../../conn/write/writer';
import { byteLength } from '../../frame/bytes';
import { encodeFrame } from '../../frame/frame';
import { BINARY, CLOSE, FIN, MASKED, PING, PONG, TEXT } from '../../frame/header';
import { DEFLATE } from '../../handshake/deflate';
import { asCallback } from '../callback';
import { keySource, toClosePayload, toControlPayload, toPayload } from '../data';
import { notOpen } from '../errors';
import type { SendOptions } from '../types';
import type { Extensions } from './per-message-deflate';

type GenerateMask = (mask: Buffer) => void;

export interface FrameOptions {
  /** The frame's type (RFC 6455 §5.2). */
  opcode: number;
  /** Whether this is the last frame of its message. Default false. */
  fin?: boolean | undefined;
  /** Marks the data as compressed. Default false. */
  rsv1?: boolean | undefined;
  /** Whether to mask the data, as a client must. Default false. */
  mask?: boolean | undefined;
  /** The data is never changed, so this makes no difference. */
  readOnly?: boolean | undefined;
  /** Fills in the four bytes of the masking key. By default they are random. */
  generateMask?: GenerateMask | undefined;
}

/** A program that made a Sender over its own stream may look at that stream as soon as the call returns. */
const AT_ONCE = { batching: false, isPaced: false };

/** Writes frames to a stream. Every flag of its methods, `mask` and `fin` included, is false by default. */
export class Sender {
  /** Called when a payload could not be read or compressed. By default it does nothing. */
  onerror: (error: Error) => void = () => {};

  /** Programs and tracers reach the connection's socket through this. @internal */
  readonly _socket: Writable;
  readonly #writer: Writer;
  readonly #endpoint: Endpoint | undefined;

  /** By default there are no extensions, and masking keys are random. */
  constructor(socket: Writable, extensions?: Extensions, generateMask?: GenerateMask);
  /** @internal */
  constructor(socket: Writable, extensions: undefined, generateMask: undefined, endpoint: Endpoint);
  constructor(socket: Writable, extensions?: Extensions, generateMask?: GenerateMask, endpoint?: Endpoint) {
    const owner = {
      onProgress(): void {},
      onWorkDone(): void {},
      onWriteFault: (error: Error): void => this.onerror(error),
    };
    this._socket = socket;
    this.#endpoint = endpoint;
    this.#writer = endpoint?.writer ?? new Writer(socket as Duplex, owner, extensions?.[DEFLATE]?.compression, AT_ONCE);
    if (generateMask) this.#writer.nextKey = keySource(generateMask);
  }

  /** The Sender behind a WebSocket. @internal */
  static over(endpoint: Endpoint): Sender {
    return new Sender(endpoint.stream, undefined, undefined, endpoint);
  }

  /** Encodes a frame as the list of buffers that `sendFrame` takes. It may be sent any number of times. */
  static frame(data: Buffer | string, { opcode, fin, rsv1, mask, generateMask }: FrameOptions): Buffer[] {
    const key = mask && generateMask ? Buffer.alloc(4) : undefined;
    if (key) generateMask?.(key);
    const bytes = encodeFrame({ opcode, fin: Boolean(fin), rsv1, mask: key ?? mask, payload: data });
    const start = bytes.length - byteLength(data);
    return mask || start === bytes.length ? [bytes] : [bytes.subarray(0, start), bytes.subarray(start)];
  }

  /** Writes a frame that `Sender.frame` has encoded. */
  sendFrame(list: readonly (Buffer | string)[], callback?: WriteCallback): void {
    const endpoint = this.#endpoint;
    const parts = list.map((part) => (typeof part === 'string' ? Buffer.from(part) : part));
    // RFC 6455 §5.5.1: no data may follow a close frame.
    if (endpoint && (endpoint.state !== OPEN || !endpoint.admit(parts[parts.length - 1]))) {
      if (callback) process.nextTick(callback, notOpen(endpoint.state));
      return;
    }
    for (const [index, part] of parts.entries()) {
      if (index < parts.length - 1) this.#put(ENCODED | UNFINISHED, part, undefined);
      else this.#put(ENCODED, part, callback);
    }
  }

  /** Writes a message, or a fragment of one. */
  send(data: unknown, { binary, compress, fin, mask }: SendOptions, callback?: WriteCallback): void {
    const flags = (binary ? BINARY : TEXT) | (compress ? COMPRESS : 0) | (fin ? FIN : 0) | (mask ? MASKED : 0);
    this.#writer.sendData(flags, toPayload(data), asCallback(callback));
  }

  /** Writes a ping of at most 125 bytes. */
  ping(data: unknown, mask?: boolean, callback?: WriteCallback): void {
    this.#put(FIN | PING | (mask ? MASKED : 0), toControlPayload(data), callback);
  }

  /** Writes a pong of at most 125 bytes. */
  pong(data: unknown, mask?: boolean, callback?: WriteCallback): void {
    this.#put(FIN | PONG | (mask ? MASKED : 0), toControlPayload(data), callback);
  }

  /** Writes a close frame, by default with no code and no reason. */
  close(code?: number, reason?: string | Uint8Array, mask?: boolean, callback?: WriteCallback): void {
    this.#put(FIN | CLOSE | (mask ? MASKED : 0), toClosePayload(code, reason), callback);
  }

  #put(flags: number, data: Payload, callback: WriteCallback | undefined): void {
    this.#writer.sendFrame(flags, data, asCallback(callback));
  }
}
