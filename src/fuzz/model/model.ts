// The reference model: a plain reading of RFC 6455 and RFC 7692. It judges src/frame, so it shares no code with it.
import { type Compression, inflate, slide } from './inflate';
import { minimalLengthBits, Opcode, type ParsedFrame, parseFrame, RSV1 } from './parse';
import { isUtf8 } from './utf8';
import { closeCodeViolation, RULES, type Violation } from './violations';

export type Role = 'server' | 'client';

export interface ModelOptions {
  /** The role of the endpoint that receives the bytes. */
  role: Role;
  /** Whether permessage-deflate was agreed, or its parameters for the incoming direction. Default false. */
  compression?: boolean | Compression;
  /** The limit on a message in bytes, both as sent and as inflated. Default 2^53 - 1. */
  maxPayload?: number;
  /** The limit on the frames of one message. Default: none. */
  maxFragments?: number;
  /** Accept a length in more bytes than it needs, which RFC 6455 §5.2 leaves to the receiver. Default false. */
  paddedLengths?: boolean;
}

export interface ModelEvent {
  type: 'text' | 'binary' | 'ping' | 'pong';
  data: Buffer;
}

export type Ending =
  | { type: 'open' }
  | { type: 'close'; code: number | undefined; reason: string }
  /** `codes` holds every close code that fits, and `frame` is the index of the frame that was being read. */
  | { type: 'fail'; violation: Violation; section: string; codes: number[]; frame: number };

export interface Expectation {
  events: ModelEvent[];
  ending: Ending;
}

interface Message {
  type: 'text' | 'binary';
  compressed: boolean;
  fragments: Buffer[];
  size: number;
}

const KNOWN_OPCODES: number[] = Object.values(Opcode);
const EMPTY = Buffer.alloc(0);
const DEFLATE_MAX_RATIO = 1032;
const MIB = 2 ** 20;

/** What an endpoint must make of the bytes that follow the handshake, if it fails as early as it can. */
export function model(bytes: Uint8Array, options: ModelOptions): Expectation {
  const input = Buffer.isBuffer(bytes) ? bytes : Buffer.from(bytes);
  const endpoint = new Endpoint(options);
  let offset = 0;
  while (endpoint.ending.type === 'open') {
    const frame = parseFrame(input, offset);
    if (!frame) break;
    endpoint.receive(frame);
    offset += frame.size;
  }
  return { events: endpoint.events, ending: endpoint.ending };
}

export class Endpoint implements Expectation {
  readonly events: ModelEvent[] = [];
  ending: Ending = { type: 'open' };

  private readonly role: Role;
  private readonly compression: Compression | undefined;
  private readonly maxPayload: number;
  private readonly maxFragments: number;
  private readonly paddedLengths: boolean;
  private message: Message | undefined;
  private window: Buffer = EMPTY;
  private frames = 0;

  /** With `failFast`, the message so far is checked again after each fragment, which is slow for many fragments. */
  constructor(
    options: ModelOptions,
    private readonly failFast = true,
  ) {
    this.role = options.role;
    this.compression = options.compression === true ? {} : options.compression || undefined;
    this.maxPayload = Math.min(options.maxPayload ?? Infinity, Number.MAX_SAFE_INTEGER);
    this.maxFragments = options.maxFragments ?? Infinity;
    this.paddedLengths = options.paddedLengths ?? false;
  }

  /** Only the last frame may be incomplete. */
  receive(frame: ParsedFrame): void {
    const violations = this.headerViolations(frame);
    if (violations.length > 0) this.fail(violations);
    else if (frame.opcode < Opcode.close) this.receiveData(frame);
    else if (frame.complete) this.receiveControl(frame);
    this.frames++;
  }

  private headerViolations({ fin, rsv, opcode, masked, length, lengthBits, lengthHighBit }: ParsedFrame): Violation[] {
    const found: Violation[] = [];
    const control = opcode >= Opcode.close;
    const startsMessage = opcode === Opcode.text || opcode === Opcode.binary;

    if (rsv & ~(this.compression ? RSV1 : 0)) found.push('reserved-bit');
    if (!KNOWN_OPCODES.includes(opcode)) found.push('reserved-opcode');
    if (this.compression && rsv & RSV1 && !startsMessage) found.push('misplaced-compression-bit');
    if (masked !== (this.role === 'server')) found.push('wrong-masking');
    if (control && !fin) found.push('fragmented-control');
    if (control && lengthBits > 7) found.push('long-control');
    if (opcode === Opcode.close && length === 1) found.push('short-close');
    if (opcode === Opcode.continuation && !this.message) found.push('stray-continuation');
    if (startsMessage && this.message) found.push('interleaved-message');
    if (lengthHighBit) found.push('length-high-bit');
    const padded = length !== undefined && lengthBits !== minimalLengthBits(length);
    if (padded && !this.paddedLengths) found.push('non-minimal-length');
    if (!control && (this.message?.size ?? 0) + (length ?? 0) > this.maxPayload) found.push('message-too-big');
    if (!control && (this.message?.fragments.length ?? 0) >= this.maxFragments) found.push('too-many-fragments');
    return found;
  }

  /** RFC 6455 §5.4 and §5.6. */
  private receiveData(frame: ParsedFrame): void {
    const type = frame.opcode === Opcode.text ? 'text' : 'binary';
    this.message ??= { type, compressed: frame.rsv === RSV1, fragments: [], size: 0 };
    const message = this.message;
    message.fragments.push(frame.payload);
    message.size += frame.payload.length;

    const complete = frame.fin && frame.complete;
    if (!complete && !this.failFast) return;
    const data = this.contentOf(message, complete);
    if (!data || !complete) return;

    this.events.push({ type: message.type, data });
    this.message = undefined;
    if (message.compressed && this.compression && !this.compression.noContextTakeover) {
      this.window = slide(this.window, data, this.compression);
    }
  }

  /** The message so far, or undefined if it has failed the connection. */
  private contentOf(message: Message, complete: boolean): Buffer | undefined {
    let data = message.fragments.length === 1 ? message.fragments[0] : Buffer.concat(message.fragments);
    const found: Violation[] = [];
    if (message.compressed && this.compression) {
      // An endpoint may notice another fault before it notices the size, so this inflates somewhat past the limit.
      const maxOutput = Math.min(this.maxPayload, 1024 * MIB) + MIB;
      const inflated = inflate(data, complete, this.window, this.compression, maxOutput);
      if (typeof inflated === 'string') {
        const mayBeTooBig = data.length * DEFLATE_MAX_RATIO > this.maxPayload;
        this.fail(mayBeTooBig ? [inflated, 'message-too-big'] : [inflated]);
        return undefined;
      }
      data = inflated;
      if (data.length > this.maxPayload) found.push('message-too-big');
    }
    if (message.type === 'text' && !isUtf8(data, complete)) found.push('invalid-utf8');
    if (found.length === 0) return data;
    this.fail(found);
    return undefined;
  }

  /** RFC 6455 §5.5. */
  private receiveControl({ opcode, payload }: ParsedFrame): void {
    if (opcode !== Opcode.close) {
      this.events.push({ type: opcode === Opcode.ping ? 'ping' : 'pong', data: payload });
      return;
    }
    const code = payload.length === 0 ? undefined : payload.readUInt16BE(0);
    const reason = payload.subarray(2);
    const badCode = code === undefined ? undefined : closeCodeViolation(code);
    const found: Violation[] = badCode ? [badCode] : [];
    if (!isUtf8(reason, true)) found.push('invalid-close-reason');
    if (found.length > 0) this.fail(found);
    else this.ending = { type: 'close', code, reason: reason.toString() };
  }

  /** RFC 6455 §7.1.7. No rule says which of several faults is reported, so the code of any will do. */
  private fail(violations: Violation[]): void {
    const [violation] = violations;
    const codes: number[] = [];
    for (const name of violations) codes.push(...RULES[name].codes.filter((code) => !codes.includes(code)));
    this.ending = { type: 'fail', violation, section: RULES[violation].section, codes, frame: this.frames };
  }
}
