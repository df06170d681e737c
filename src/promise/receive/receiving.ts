// The ways to read from an inbox: by message, as a stream, and by frame.
import { constants } from 'node:buffer';
import { Readable } from 'node:stream';
import type { Endpoint } from '../../conn/endpoint';
import { allocate, ownCopy } from '../../frame/bytes';
import { CONTINUATION, CONTROL, TEXT } from '../../frame/header';
import type { ProtocolError } from '../../frame/protocol-error';
import { tooBig } from '../../frame/receive/assembler';
import { ignore, leavable } from '../../support/abort';
import { isNormalEnd, parseJson } from '../contract';
import type { Inbox } from './inbox';
import { bufferOf, type Item, itemOf } from './item';
import { type MessageSource, messageLoop } from './message-loop';

export type Message = string | Buffer;

/** One message as it arrives: strings for text, and Buffers for binary. */
export interface MessageStream extends Readable {
  readonly isBinary: boolean;
}

export interface ReceivedFrame {
  opcode: number;
  fin: boolean;
  /** Unmasked, and inflated if the message is compressed. */
  payload: Buffer;
}

const { MAX_STRING_LENGTH } = constants;

export class Receiving implements MessageSource {
  /** How many loops over `frames()` are running. Only they see pings and pongs. */
  frameLoops = 0;

  readonly #endpoint: Endpoint;
  readonly #inbox: Inbox;
  /** The start of a frame whose rest did not come within `readTimeout`, put back for the next loop. */
  #unfinishedFrame: Item | undefined;

  constructor(endpoint: Endpoint, inbox: Inbox) {
    this.#endpoint = endpoint;
    this.#inbox = inbox;
  }

  message(signal: AbortSignal | undefined): Promise<Message> {
    return this.#inbox.wait('message', (item) => this.decode(this.#expected(item)), signal);
  }

  json(signal: AbortSignal | undefined): Promise<unknown> {
    return this.#inbox.wait('message', (item) => this.parse(this.#expected(item)), signal);
  }

  messages(): AsyncIterableIterator<Message> {
    return messageLoop(this.#inbox, this, false);
  }

  values(): AsyncIterableIterator<unknown> {
    return messageLoop(this.#inbox, this, true);
  }

  stream(signal: AbortSignal | undefined): Promise<MessageStream> {
    return this.#inbox.wait('start', (item) => this.#streamFrom(this.#expected(item)), signal);
  }

  #streamFrom(first: Item): MessageStream {
    const inbox = this.#inbox;
    let isWhole = false;
    const note = (item: Item | undefined): Item => {
      isWhole = item?.boundary === 'message';
      return this.#expected(item);
    };
    const push = (item: Item): void => {
      stream.push(bufferOf(item));
      if (item.boundary === 'message') stream.push(null);
    };
    const stream = new Readable({
      ...(first.opcode === TEXT && { encoding: 'utf8' }),
      // The stream buffers nothing, since the inbox does. A stream counts only bytes, and so could hold thousands of
      // tiny fragments.
      highWaterMark: 1,
      read: () => {
        if (!isWhole) inbox.wait('more', note).then(push, (error) => stream.destroy(error));
      },
      destroy: (error, done) => {
        if (!isWhole) inbox.letGo();
        done(error);
      },
    });
    // A peer that vanishes must not crash a program that has not begun to read. The program gets the error once it
    // reads.
    stream.on('error', ignore);
    push(note(first));
    return Object.assign(stream, { isBinary: first.opcode !== TEXT });
  }

  frames(): AsyncGenerator<ReceivedFrame, void> {
    return leavable((signal) => this.#frames(signal));
  }

  async *#frames(signal: AbortSignal): AsyncGenerator<ReceivedFrame, void> {
    const inbox = this.#inbox;
    inbox.loops++;
    this.frameLoops++;
    try {
      for (let frame = await this.#frame(signal); frame; frame = await this.#frame(signal)) yield frame;
    } finally {
      inbox.loops--;
      this.frameLoops--;
    }
  }

  async #frame(signal: AbortSignal): Promise<ReceivedFrame | undefined> {
    const { isMidMessage, settings } = this.#inbox;
    let item = await this.piece(signal);
    if (item === undefined) return undefined;
    if (item.opcode & CONTROL) return { opcode: item.opcode, fin: true, payload: bufferOf(item) };
    const opcode = isMidMessage && item !== this.#unfinishedFrame ? CONTINUATION : item.opcode;
    this.#unfinishedFrame = undefined;
    let payload = bufferOf(item);
    let size = payload.length;
    const keepStart = (error: unknown): never => {
      this.#unfinishedFrame = itemOf(opcode, ownCopy(payload.subarray(0, size)), 'none');
      this.#inbox.putBack([this.#unfinishedFrame]);
      throw error;
    };
    while (item.boundary === 'none') {
      item = await this.piece(signal).catch(keepStart);
      if (item === undefined) return undefined;
      const data = bufferOf(item);
      if (size + data.length > settings.maxWholePayload)
        this.#fail(tooBig(`maxPayload (${settings.maxWholePayload} bytes)`));
      if (size + data.length <= payload.length) data.copy(payload, size);
      else payload = joined(payload.subarray(0, size), data);
      size += data.length;
    }
    return {
      opcode,
      fin: item.boundary === 'message',
      payload: size < payload.length ? ownCopy(payload.subarray(0, size)) : payload,
    };
  }

  /** Whatever comes next, or undefined after a normal close. */
  piece(signal?: AbortSignal): Promise<Item | undefined> {
    const check = (item: Item | undefined): Item | undefined => {
      if (item === undefined) this.throwUnlessNormal();
      return item;
    };
    return this.#inbox.wait('frame', check, signal);
  }

  decode({ opcode, data }: Item): Message {
    if (typeof data === 'string') return data;
    if (opcode !== TEXT) return data;
    if (data.length > MAX_STRING_LENGTH) this.#fail(tooBig('a string can hold'));
    return data.toString();
  }

  parse({ data }: Item): unknown {
    try {
      return parseJson(data);
    } catch (error) {
      return this.#fail(error as ProtocolError);
    }
  }

  #expected(item: Item | undefined): Item {
    if (item === undefined) throw this.#closedError();
    return item;
  }

  throwUnlessNormal(): void {
    const { ending } = this.#endpoint;
    if (!ending || !isNormalEnd(ending.info, ending.closedBy) || this.#inbox.hasDropped) throw this.#closedError();
  }

  #closedError(): Error {
    const { ending } = this.#endpoint;
    if (ending && this.#inbox.hasDropped)
      ending.error ??= new Error('Messages were dropped, as nobody read them during the close');
    return this.#endpoint.closedError();
  }

  #fail(error: ProtocolError): never {
    const endpoint = this.#endpoint;
    endpoint.onReadFault(error);
    endpoint.answerClose();
    throw endpoint.closedError(error);
  }
}

/** Joins two buffers, with spare room at the end for as many bytes as the first has. */
function joined(first: Buffer, second: Buffer): Buffer {
  const both = allocate(2 * first.length + second.length);
  both.set(first);
  both.set(second, first.length);
  return both;
}
