// Raw TCP peers, and servers that close themselves when the test ends.
import { EventEmitter, once } from 'node:events';
import net from 'node:net';
import { onTestFinished } from 'vitest';
import { decodeFrame, encodeClosePayload, encodeFrame, Opcode } from '../../src/frame';
import { acceptKey } from '../../src/handshake';

export const KEY = 'dGhlIHNhbXBsZSBub25jZQ==';

export const hex = (text) => Buffer.from(text.replace(/\s/g, ''), 'hex');
export const text = (payload, more) => ({ opcode: Opcode.Text, payload, ...more });
export const binary = (payload, more) => ({ opcode: Opcode.Binary, payload, ...more });
export const continuation = (payload, more) => ({ opcode: Opcode.Continuation, payload, ...more });
export const ping = (payload) => ({ opcode: Opcode.Ping, payload });
export const pong = (payload) => ({ opcode: Opcode.Pong, payload });
export const close = (code, reason) => ({ opcode: Opcode.Close, payload: encodeClosePayload(code, reason) });

/** Like `once`, but an 'error' event does not reject it. */
export const event = (emitter, name) => new Promise((resolve) => emitter.once(name, (...args) => resolve(args)));

/** Starts any server on loopback, and gives its port. It and its sockets are closed with the test. */
export async function listen(server) {
  const sockets = new Set();
  server.on('connection', (socket) => sockets.add(socket.on('close', () => sockets.delete(socket))));
  await once(server.listen(0, '127.0.0.1'), 'listening');
  onTestFinished(() => {
    server.close();
    for (const socket of sockets) socket.destroy();
  });
  return server.address().port;
}

/** One end of a connection that does nothing unless it is told to: no pong, no close frame, no FIN. */
export class Peer {
  /** The HTTP head that it received. */
  head: string;
  #bytes = Buffer.alloc(0);
  #chunks = [];
  #isOver = false;
  #changes = new EventEmitter();

  constructor(socket, masks) {
    this.socket = socket;
    this.masks = masks;
    /** Resolves when the other end has closed or reset its side. */
    this.ended = Promise.race([event(socket, 'end'), event(socket, 'close')]).then(() => {
      this.#isOver = true;
      this.#changes.emit('change');
    });
    socket.on('error', () => {});
    socket.on('data', (chunk) => {
      this.#chunks.push(chunk);
      this.#changes.emit('change');
    });
  }

  /** Takes frames, and raw bytes. */
  encode(...frames) {
    return Buffer.concat(
      frames.map((frame) => (Buffer.isBuffer(frame) ? frame : encodeFrame({ mask: this.masks, ...frame }))),
    );
  }

  /** All in one write. */
  send(...frames) {
    this.socket.write(this.encode(...frames));
  }

  async #read(parse) {
    for (;;) {
      const [value, size] = parse(this.#bytes) ?? [];
      if (size !== undefined) {
        this.#bytes = this.#bytes.subarray(size);
        return value;
      }
      if (this.#chunks.length === 0 && this.#isOver) return undefined;
      if (this.#chunks.length === 0) await once(this.#changes, 'change');
      this.#bytes = Buffer.concat([this.#bytes, ...this.#chunks.splice(0)]);
    }
  }

  async readHead() {
    this.head = await this.#read((bytes) => {
      const end = bytes.indexOf('\r\n\r\n');
      return end === -1 ? undefined : [bytes.toString('utf8', 0, end), end + 4];
    });
    return this.head;
  }

  /** What follows the head of a refusal. */
  async body() {
    await this.#read(() => undefined);
    return this.#bytes.toString();
  }

  /** The next frame, or undefined once the other end has closed. */
  next() {
    return this.#read((bytes) => {
      const frame = decodeFrame(bytes);
      return frame && [frame, frame.size];
    });
  }

  /** Every frame until the other end closes, in short: 'text hi', 'binary 0102', 'close 1000 bye'. */
  async rest() {
    const frames = [];
    for (let frame = await this.next(); frame; frame = await this.next()) frames.push(brief(frame));
    return frames;
  }
}

export function brief({ opcode, payload }) {
  const name = Object.keys(Opcode)
    .find((key) => Opcode[key] === opcode)
    .toLowerCase();
  if (opcode === Opcode.Close && payload.length > 0)
    return `close ${payload.readUInt16BE()} ${payload.subarray(2)}`.trim();
  return `${name} ${payload.toString(opcode === Opcode.Binary ? 'hex' : 'utf8')}`.trim();
}

/** A header whose value is undefined is left out. */
export function upgradeRequest(headers = {}, requestLine = 'GET / HTTP/1.1') {
  const all = {
    Host: 'localhost',
    Upgrade: 'websocket',
    Connection: 'Upgrade',
    'Sec-WebSocket-Key': KEY,
    'Sec-WebSocket-Version': 13,
    ...headers,
  };
  const lines = Object.entries(all).flatMap(([name, value]) => (value === undefined ? [] : `${name}: ${value}`));
  return Buffer.from(`${[requestLine, ...lines].join('\r\n')}\r\n\r\n`);
}

/** A raw client that has read the server's response. `early` frames go in one write with the request. */
export async function rawClient(port, { request = upgradeRequest(), early = [] } = {}) {
  const peer = new Peer(net.connect({ port, host: '127.0.0.1', allowHalfOpen: true, noDelay: true }), true);
  onTestFinished(() => peer.socket.destroy());
  peer.send(request, ...early);
  await peer.readHead();
  return peer;
}

/** A raw server. `accepted` resolves with its first peer. `early` frames go in one write with the response. */
export async function rawServer({ headers = [], early = [] } = {}) {
  const server = net.createServer({ allowHalfOpen: true, noDelay: true });
  const accepted = once(server, 'connection').then(async ([socket]) => {
    const peer = new Peer(socket, false);
    const [, key] = /Sec-WebSocket-Key: (\S+)/i.exec(await peer.readHead());
    const lines = [
      'HTTP/1.1 101 Switching Protocols',
      'Upgrade: websocket',
      'Connection: Upgrade',
      `Sec-WebSocket-Accept: ${acceptKey(key)}`,
      ...headers,
    ];
    peer.send(Buffer.from(`${lines.join('\r\n')}\r\n\r\n`), ...early);
    return peer;
  });
  return { url: `ws://127.0.0.1:${await listen(server)}/`, accepted };
}
