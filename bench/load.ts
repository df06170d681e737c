// The load generator: raw sockets that write ready-made frames and check every reply, at little cost of their own.
import { once } from 'node:events';
import net, { type Socket } from 'node:net';
import tls from 'node:tls';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';
import { CloseCode, decodeFrame, encodeClosePayload, encodeFrame, Opcode } from '../src/frame';
import { type Dialect, dialectOf } from './dialects';
import { certificateFiles } from './subject';
import { makePayloads, type Traffic } from './workloads';

const TAIL = Buffer.from('0000ffff', 'hex');
const SYNC = { finishFlush: constants.Z_SYNC_FLUSH };
const NORMAL_CLOSE = { opcode: Opcode.Close, payload: encodeClosePayload(CloseCode.Normal) };
const GOODBYE = encodeFrame({ ...NORMAL_CLOSE, mask: true });
const FAREWELL = encodeFrame(NORMAL_CLOSE);
const input = Buffer.alloc(1024 * 1024);

/** Frames back to back, twice, so that any run of them is one slice. */
class Loop {
  readonly bytes: Buffer;
  readonly starts = [0];

  constructor(frames: Buffer[]) {
    this.bytes = Buffer.concat([...frames, ...frames]);
    for (const frame of [...frames, ...frames]) this.starts.push((this.starts.at(-1) ?? 0) + frame.length);
  }
}

export class Script {
  readonly traffic: Traffic;
  readonly dialect: Dialect;
  readonly payloads: Buffer[];
  readonly requests: Loop;
  readonly replies: Loop;

  constructor(traffic: Traffic) {
    const opcode = traffic.binary ? Opcode.Binary : Opcode.Text;
    const dialect = dialectOf(traffic);
    const squeeze = (payload: Buffer | string): Buffer | string =>
      traffic.deflate ? deflateRawSync(payload, SYNC).subarray(0, -TAIL.length) : payload;
    this.traffic = traffic;
    this.dialect = dialect;
    this.payloads = makePayloads(traffic);
    this.requests = new Loop(
      this.payloads.map((payload, index) =>
        encodeFrame({ opcode, payload: squeeze(dialect.request(payload, index)), rsv1: traffic.deflate, mask: true }),
      ),
    );
    this.replies = new Loop(
      this.payloads.map((payload, index) => encodeFrame({ opcode, payload: dialect.reply(payload, index) })),
    );
  }
}

export function upgradeRequest({ path, protocol }: Pick<Dialect, 'path' | 'protocol'>, deflate: boolean): string {
  const lines = [
    `GET ${path} HTTP/1.1`,
    'Host: localhost',
    'Upgrade: websocket',
    'Connection: Upgrade',
    'Sec-WebSocket-Key: AAAAAAAAAAAAAAAAAAAAAA==',
    'Sec-WebSocket-Version: 13',
    protocol && `Sec-WebSocket-Protocol: ${protocol}`,
    deflate && 'Sec-WebSocket-Extensions: permessage-deflate',
  ];
  return `${lines.filter(Boolean).join('\r\n')}\r\n\r\n`;
}

export class Line {
  received = 0;
  wireBytes = 0;
  /** Set for a line that only publishes. */
  isDeaf = false;
  onReplies: (count: number) => void = () => {};
  readonly opened: Promise<void>;

  readonly #script: Script;
  readonly #socket: Socket;
  readonly #compressed: Buffer[] = [];
  #sent = 0;
  #isClosing = false;
  /** How many steps of the dialect's greeting have begun. */
  #greeted = 0;
  #unparsed = Buffer.alloc(0);
  #onOpen: (() => void) | undefined;

  constructor(port: number, script: Script) {
    const callback = (length: number): boolean => {
      this.#read(input.subarray(0, length));
      return true;
    };
    const options = { host: '127.0.0.1', port, onread: { buffer: input, callback } };
    this.#script = script;
    this.#socket = script.traffic.tls ? tls.connect({ ...options, ca: certificateFiles().ca }) : net.connect(options);
    this.opened = new Promise((resolve, reject) => {
      this.#onOpen = resolve;
      this.#socket.on('error', reject);
    });
    this.#socket.setNoDelay();
    this.#socket.write(upgradeRequest(script.dialect, Boolean(script.traffic.deflate)));
  }

  send(count: number): void {
    const { bytes, starts } = this.#script.requests;
    const first = this.#sent % this.#script.payloads.length;
    this.#sent += count;
    this.#socket.write(bytes.subarray(starts[first], starts[first + count]));
  }

  /** By the closing handshake. */
  close(): Promise<unknown> {
    this.#isClosing = true;
    this.#socket.write(GOODBYE);
    return once(this.#socket, 'close').then(() => {
      if (!this.#unparsed.equals(FAREWELL)) throw new Error('The close frame differs');
    });
  }

  /** By a reset, which leaves no port in TIME_WAIT. */
  drop(): void {
    if (this.#script.traffic.tls) this.#socket.destroy();
    else this.#socket.resetAndDestroy();
  }

  /** Compressed replies are checked after the run, by zlib. */
  verify(): void {
    const { payloads, traffic } = this.#script;
    if (!traffic.deflate) return;
    const expected = Array.from({ length: this.received }, (_, index) => payloads[index % payloads.length]);
    if (!inflateRawSync(Buffer.concat(this.#compressed), SYNC).equals(Buffer.concat(expected)))
      throw new Error('A reply differs');
  }

  #read(bytes: Buffer): void {
    if (this.isDeaf) return;
    if (this.#onOpen) {
      this.#readOpening(bytes);
      return;
    }
    if (this.#isClosing) {
      this.#unparsed = Buffer.concat([this.#unparsed, bytes]);
      return;
    }
    const before = this.received;
    if (this.#script.traffic.deflate) this.#readCompressed(bytes);
    else this.#readPlain(bytes);
    this.wireBytes += bytes.length;
    if (this.received > before) this.onReplies(this.received - before);
  }

  /** Takes the response's head, and then one message for each step of the greeting. */
  #readOpening(bytes: Buffer): void {
    const { greeting } = this.#script.dialect;
    this.#unparsed = Buffer.concat([this.#unparsed, bytes]);
    for (let size = this.#nextOfOpening(); size !== undefined; size = this.#nextOfOpening()) {
      this.#unparsed = this.#unparsed.subarray(size);
      if (this.#greeted === greeting.length) {
        this.#onOpen?.();
        this.#onOpen = undefined;
        return;
      }
      const payload = greeting[this.#greeted++];
      if (payload) this.#socket.write(encodeFrame({ opcode: Opcode.Text, payload, mask: true }));
    }
  }

  #nextOfOpening(): number | undefined {
    if (this.#greeted > 0) return decodeFrame(this.#unparsed)?.size;
    const end = this.#unparsed.indexOf('\r\n\r\n');
    if (end === -1) return undefined;
    if (!String(this.#unparsed).startsWith('HTTP/1.1 101'))
      throw new Error(`The upgrade was refused: ${this.#unparsed}`);
    return end + 4;
  }

  /** The replies are known to the byte, and all of one size. */
  #readPlain(bytes: Buffer): void {
    const { bytes: expected, starts } = this.#script.replies;
    const at = this.wireBytes % (expected.length / 2);
    if (bytes.compare(expected, at, at + bytes.length) !== 0) throw new Error('A reply differs');
    this.received = Math.floor((this.wireBytes + bytes.length) / starts[1]);
  }

  #readCompressed(bytes: Buffer): void {
    let rest = Buffer.concat([this.#unparsed, bytes]);
    for (let frame = decodeFrame(rest); frame; frame = decodeFrame(rest)) {
      if (!frame.rsv1 || !frame.fin) throw new Error('A reply is not one compressed frame');
      this.#compressed.push(frame.payload, TAIL);
      this.received++;
      rest = rest.subarray(frame.size);
    }
    this.#unparsed = rest;
  }
}

/** Opens the script's connections a few at a time, so that none overflows the server's backlog. */
export async function openLines(port: number, script: Script): Promise<Line[]> {
  const lines: Line[] = [];
  while (lines.length < script.traffic.connections) {
    const group = Array.from(
      { length: Math.min(100, script.traffic.connections - lines.length) },
      () => new Line(port, script),
    );
    await Promise.all(group.map(({ opened }) => opened));
    lines.push(...group);
  }
  return lines;
}
