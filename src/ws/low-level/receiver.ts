import { Writable } from 'node:stream';
import { Reader, type ReaderOwner } from '../../conn/read/reader';
import { viewOf } from '../../frame/bytes';
import { DEFLATE } from '../../handshake/deflate';
import { toBinaryType } from '../data';
import { translateFault } from '../errors';
import { socketSettings, withDefaults } from '../options';
import type { BinaryType, SocketOptions } from '../types';
import type { Extensions } from './per-message-deflate';

/** Unlike a socket, a Receiver has no limits by default. */
export interface ReceiverOptions
  extends Pick<
    SocketOptions,
    'allowSynchronousEvents' | 'maxBufferedChunks' | 'maxFragments' | 'maxPayload' | 'skipUTF8Validation'
  > {
  /** The form in which binary messages are emitted. Default 'nodebuffer'. */
  binaryType?: BinaryType | undefined;
  /** The agreed extensions by name. Default none. */
  extensions?: Extensions | undefined;
  /** Whether the frames come from a client, and so must be masked. Default false. */
  isServer?: boolean | undefined;
}

const NO_LIMITS = { maxBufferedChunks: 0, maxFragments: 0, maxPayload: 0 };

/** A Writable that parses the frames written to it, and emits 'message', 'ping', 'pong' and 'conclude'. */
export class Receiver extends Writable {
  readonly #reader: Reader;
  #onWritten: ((error?: Error) => void) | undefined;

  constructor(options: ReceiverOptions = {}) {
    super();
    const { binaryType = 'nodebuffer', extensions, isServer } = options;
    const owner: ReaderOwner = {
      onMessage: (data, isBinary, ends) =>
        this.emit('message', isBinary ? toBinaryType(data, binaryType, ends) : data, isBinary),
      onPing: (payload) => this.emit('ping', payload),
      onPong: (payload) => this.emit('pong', payload),
      onCloseFrame: ({ code, reason }) => {
        this.emit('conclude', code, reason);
        this.end();
      },
      onReadFault: (error) => this.#finishWrite(translateFault(error)),
      onReadDone: () => this.#reader.isIdle && this.#finishWrite(),
    };
    const settings = socketSettings(withDefaults(NO_LIMITS, options), Boolean(isServer));
    const inflater = extensions?.[DEFLATE]?.compression.inflater;
    // Without compression, programs count on every event of a chunk coming before `write` returns.
    this.#reader = new Reader(owner, settings, inflater, inflater !== undefined);
  }

  override _write(chunk: Buffer, _encoding: BufferEncoding, callback: (error?: Error) => void): void {
    this.#onWritten = callback;
    this.#reader.read(viewOf(chunk), chunk.length);
  }

  override _destroy(error: Error | null, callback: (error: Error | null) => void): void {
    this.#reader.stop();
    callback(error);
  }

  #finishWrite(error?: Error): void {
    const callback = this.#onWritten;
    this.#onWritten = undefined;
    callback?.(error);
  }
}
