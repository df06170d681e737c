// The far end of a connection, in raw bytes. It shares no code with either library.
import { createHash } from 'node:crypto';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

export const [CONTINUATION, TEXT, BINARY, CLOSE, PING, PONG] = [0, 1, 2, 8, 9, 10];
export const KEY = 'dGhlIHNhbXBsZSBub25jZQ==';
const MASK = Buffer.from([0x37, 0xfa, 0x21, 0x3d]);
const FLUSH_TAIL = Buffer.from([0, 0, 0xff, 0xff]);

export const hex = (text) => Buffer.from(text.replaceAll(' ', ''), 'hex');
const xor = (bytes, mask) => bytes.map((byte, index) => byte ^ mask[index % 4]);

export const frame = (opcode, payload = '', flags = {}) => ({ opcode, payload: Buffer.from(payload), ...flags });
export const text = (payload, flags) => frame(TEXT, payload, flags);
export const binary = (payload, flags) => frame(BINARY, payload, flags);
export const more = (payload, flags) => frame(CONTINUATION, payload, { fin: false, ...flags });
export const last = (payload, flags) => frame(CONTINUATION, payload, flags);
export const ping = (payload, flags) => frame(PING, payload, flags);
export const pong = (payload, flags) => frame(PONG, payload, flags);
export const close = (code, reason = '') =>
  frame(CLOSE, code === undefined ? '' : [code >> 8, code & 0xff, ...Buffer.from(reason)]);
export const START = { fin: false };
export const COMPRESSED = { rsv: 4 };

/** A message's payload under permessage-deflate (RFC 7692 section 7.2.1). */
export const deflate = (data, options) =>
  deflateRawSync(data, { finishFlush: constants.Z_SYNC_FLUSH, ...options }).subarray(0, -FLUSH_TAIL.length);

/** `length` may announce more than the payload holds. */
export function encode({ opcode, payload, fin = true, rsv = 0, masked = false, length = payload.length }) {
  const lengthBytes = length < 126 ? 0 : length < 65_536 ? 2 : 8;
  const header = Buffer.alloc(2 + lengthBytes);
  header[0] = (fin ? 0x80 : 0) | (rsv << 4) | opcode;
  header[1] = (masked ? 0x80 : 0) | { 0: Number(length), 2: 126, 8: 127 }[lengthBytes];
  if (lengthBytes === 2) header.writeUInt16BE(length, 2);
  if (lengthBytes === 8) header.writeBigUInt64BE(BigInt(length), 2);
  return Buffer.concat(masked ? [header, MASK, xor(payload, MASK)] : [header, payload]);
}

function decode(bytes) {
  if (bytes.length < 2) return undefined;
  const lengthBytes = { 126: 2, 127: 8 }[bytes[1] & 0x7f] ?? 0;
  const masked = bytes[1] >= 0x80;
  const start = 2 + lengthBytes + (masked ? 4 : 0);
  if (bytes.length < start) return undefined;
  let length = bytes[1] & 0x7f;
  if (lengthBytes > 0) length = lengthBytes === 2 ? bytes.readUInt16BE(2) : Number(bytes.readBigUInt64BE(2));
  if (bytes.length < start + length) return undefined;
  const mask = masked ? bytes.subarray(start - 4, start) : undefined;
  const payload = bytes.subarray(start, start + length);
  const header = bytes.subarray(0, 2 + lengthBytes);
  return { header, mask, payload: mask ? xor(payload, mask) : payload, size: start + length };
}

/** A header whose value is undefined is left out, and an array gives one line for each element. */
export function httpHead(firstLine, headers = {}) {
  const lines = Object.entries(headers).flatMap(([name, value]) => [value ?? []].flat().map((v) => `${name}: ${v}`));
  return [firstLine, ...lines, '', ''].join('\r\n');
}

export const upgradeRequest = (headers, firstLine = 'GET / HTTP/1.1') =>
  httpHead(firstLine, {
    Host: 'localhost',
    Connection: 'Upgrade',
    Upgrade: 'websocket',
    'Sec-WebSocket-Key': KEY,
    'Sec-WebSocket-Version': 13,
    ...headers,
  });

export function upgradeResponse(request, headers) {
  const key = /^sec-websocket-key: (.*)\r$/im.exec(request)[1];
  return httpHead('HTTP/1.1 101 Switching Protocols', {
    Upgrade: 'websocket',
    Connection: 'Upgrade',
    'Sec-WebSocket-Accept': createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64'),
    ...headers,
  });
}

/** Reads an HTTP head and then frames from `socket`, and hands each frame to `record`. */
export class Peer {
  /** Whether a close frame is answered, and TCP then ended. */
  polite = true;
  /** What the other side's compressor may assume of us. */
  inflation = { contextTakeover: true, windowBits: 15 };
  frames = [];
  /** Whatever has been read and is not yet a frame: after a refusal, its body. */
  rest = Buffer.alloc(0);
  #head;
  #closeSent = false;
  #compressedParts;
  #history = Buffer.alloc(0);
  #wake = () => {};

  constructor(socket, { masks, record }) {
    Object.assign(this, { socket, masks, record });
    this.closed = new Promise((resolve) => socket.on('close', resolve));
    socket.on('error', () => {}); // Whether a dropped connection shows as a reset depends on timing.
    socket.on('data', (chunk) => {
      this.rest = Buffer.concat([this.rest, chunk]);
      this.#read();
      this.#wake();
    });
  }

  encode(...frames) {
    return Buffer.concat(frames.map((each) => encode({ masked: this.masks, ...each })));
  }

  /** Sends all the frames in one write. */
  send(...frames) {
    this.#closeSent ||= frames.some(({ opcode }) => opcode === CLOSE);
    this.socket.write(this.encode(...frames));
  }

  async head() {
    await this.#until(() => this.#head !== undefined);
    return this.#head;
  }

  /** Resolves once `count` frames have been read in all. */
  received(count) {
    return this.#until(() => this.frames.length >= count);
  }

  async #until(condition) {
    while (!condition()) await new Promise((resolve) => (this.#wake = resolve));
  }

  #read() {
    if (this.#head === undefined) {
      const end = this.rest.indexOf('\r\n\r\n');
      if (end === -1) return;
      this.#head = this.rest.toString('latin1', 0, end + 4);
      this.rest = this.rest.subarray(end + 4);
    }
    if (/^HTTP\/1\.1 (?!101)/.test(this.#head)) return;
    for (let next = decode(this.rest); next; next = decode(this.rest)) {
      this.rest = this.rest.subarray(next.size);
      this.frames.push(next);
      this.#take(next);
    }
  }

  #take({ header, mask, payload }) {
    const opcode = header[0] & 0x0f;
    if (header[0] & 0x40) this.#compressedParts = [];
    if (this.#compressedParts && opcode < CLOSE) {
      // Two compressors may give different bytes, so only the flags and the inflated message count.
      this.#compressedParts.push(payload);
      this.record('compressed', header.subarray(0, 1), Boolean(mask), header[0] & 0x80 ? this.#inflate() : 'part');
      return;
    }
    this.record('frame', header, payload);
    if (opcode !== CLOSE || !this.polite) return;
    if (!this.#closeSent) this.send(frame(CLOSE, payload));
    this.socket.end();
  }

  #inflate() {
    const { contextTakeover, windowBits } = this.inflation;
    const input = Buffer.concat([...this.#compressedParts, FLUSH_TAIL]);
    this.#compressedParts = undefined;
    try {
      const message = inflateRawSync(input, {
        windowBits,
        chunkSize: 64, // zlib holds a distance to the window only where it reaches outside the current chunk.
        finishFlush: constants.Z_SYNC_FLUSH,
        ...(this.#history.length > 0 && { dictionary: this.#history }),
      });
      if (contextTakeover) this.#history = Buffer.concat([this.#history, message]).subarray(-(2 ** windowBits));
      return message;
    } catch (error) {
      return error;
    }
  }
}
