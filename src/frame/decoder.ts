import { limitOption } from '../support/options';
import { ownCopy, viewOf } from './bytes';
import { ProtocolError } from './protocol-error';
import { MessageAssembler, type MessageSink } from './receive/assembler';
import { FrameParser } from './receive/parser';
import { DEFAULT_MAX_PAYLOAD, fragmentRules, type ReceiveRules } from './receive/rules';

export interface DecoderOptions {
  /** Who is reading: a server expects masked frames, and a client unmasked ones. */
  role: 'server' | 'client';
  /** Bytes in one message. Default 100 MiB; 0 for no limit. */
  maxPayload?: number | undefined;
  /** Frames in one message; 0 for no limit. By default, more than 16,384 only if they average 32 bytes or more. */
  maxFragments?: number | undefined;
  /** Gets each whole message. Text has been checked to be UTF-8. Default: messages are dropped. */
  onMessage?(data: Buffer, isBinary: boolean): void;
  /** Gets each ping. The decoder does not answer it. Default: pings are dropped. */
  onPing?(payload: Buffer): void;
  /** Gets each pong. Default: pongs are dropped. */
  onPong?(payload: Buffer): void;
  /** Gets the close frame, with 1005 if it has no code. Later input is ignored. Default: none. */
  onClose?(code: number, reason: string): void;
}

/** Turns one direction of a connection into messages and control frames, by all the rules of RFC 6455. */
export class Decoder {
  readonly #parser: FrameParser;
  #isClosed = false;
  #failure: ProtocolError | undefined;
  /** The input that was left unread because a handler threw. */
  #unread: Uint8Array | undefined;

  constructor(options: DecoderOptions) {
    if (options?.role !== 'server' && options?.role !== 'client') {
      throw new TypeError("The role option must be 'server' or 'client'");
    }
    const rules: ReceiveRules = {
      isServer: options.role === 'server',
      maxPayload: limitOption('maxPayload', options.maxPayload, DEFAULT_MAX_PAYLOAD),
      ...fragmentRules(options.maxFragments),
      maxChunks: Infinity,
      validateUtf8: true,
      minimalLengths: true,
      prefersStrings: false,
    };
    const sink: MessageSink = {
      onMessage: (data, isBinary) => options.onMessage?.(data, isBinary),
      onPing: (payload) => options.onPing?.(payload),
      onPong: (payload) => options.onPong?.(payload),
      onCloseFrame: ({ code, reason }) => {
        this.#isClosed = true; // §5.5.1: nothing follows a close frame
        options.onClose?.(code, reason.toString());
      },
    };
    this.#parser = new FrameParser(new MessageAssembler(sink, rules), rules, 0);
  }

  /**
   * Reads more bytes, which it neither changes nor keeps. At a fault it hands over all that came before, and then
   * throws a ProtocolError. Every later call throws the same error.
   */
  push(bytes: Uint8Array): void {
    if (this.#failure) throw this.#failure;
    if (!ArrayBuffer.isView(bytes)) throw new TypeError('push() takes a Uint8Array');
    const input = this.#unread ? Buffer.concat([this.#unread, bytes]) : bytes;
    this.#unread = undefined;
    const parser = this.#parser;
    const view = viewOf(input);
    const end = input.byteLength;
    parser.position = 0;
    try {
      while (parser.position < end && !this.#isClosed) parser.step(view, end);
    } catch (error) {
      if (error instanceof ProtocolError) this.#failure = error;
      else this.#unread = ownCopy(input.subarray(parser.position));
      throw error;
    }
  }
}
