// A small echo endpoint that is correct until a quirk is switched on. It shares no code with the kit.
import { createHash, randomBytes } from 'node:crypto';
import { connect } from 'node:net';
import { constants, deflateRawSync, inflateRawSync } from 'node:zlib';

const acceptFor = (key) => createHash('sha1').update(`${key}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
const status = (code) => Buffer.from([code >> 8, code & 255]);
const validCode = (code) =>
  (code >= 1000 && code <= 1014 && (code < 1004 || code > 1006)) || (code >= 3000 && code < 5000);
const SYNC = { finishFlush: constants.Z_SYNC_FLUSH };

function isText(bytes, stream = false) {
  try {
    new TextDecoder('utf-8', { fatal: true }).decode(bytes, { stream });
    return true;
  } catch {
    return false;
  }
}

class Toy {
  input = Buffer.alloc(0);
  history = Buffer.alloc(0);
  message;
  closed = false;

  constructor(stream, isServer, quirk, deflate) {
    Object.assign(this, { stream, isServer, quirk, deflate });
  }

  read(chunk) {
    if (this.quirk === 'forgets half a header' && this.input.length === 1) this.input = Buffer.alloc(0);
    this.input = Buffer.concat([this.input, chunk]);
    while (!this.closed && this.readFrame());
  }

  readFrame() {
    const { input, quirk } = this;
    if (input.length < 2) return false;
    const [fin, rsv, opcode, masked, short] = [
      input[0] >> 7,
      (input[0] >> 4) & 7,
      input[0] & 15,
      input[1] >> 7,
      input[1] & 127,
    ];
    const start = 2 + (short === 126 ? 2 : short === 127 ? 8 : 0) + 4 * masked;
    if (input.length < start) return false;
    const length = short === 126 ? input.readUInt16BE(2) : short === 127 ? Number(input.readBigUInt64BE(2)) : short;
    const starts = opcode === 1 || opcode === 2;
    const broken = {
      'ignores reserved bits': rsv && !(this.deflate && rsv === 4),
      'ignores RSV1 on any frame': this.deflate && rsv === 4 && !starts,
      'skips unknown opcodes': (opcode & 7) > 2,
      'ignores the mask bit': Boolean(masked) !== this.isServer,
      'takes long control frames': opcode > 7 && length > 125,
      'takes fragmented control frames': opcode > 7 && !fin,
      'takes stray continuations': opcode === 0 && !this.message,
      'takes interleaved messages': starts && this.message,
      'waits for 2^63 bytes': length >= 2 ** 63,
    };
    const isPadded = (short === 126 && length < 126) || (short === 127 && length < 65536);
    if (isPadded && !quirk?.endsWith('padded lengths')) return this.fail(1002);
    if (Object.entries(broken).some(([name, is]) => is && name !== quirk)) return this.fail(1002);
    if (quirk === 'has a size limit' && length > 1000) return this.fail(1009);
    if (quirk === 'calls everything too big' && starts) return this.fail(1009);

    const complete = input.length >= start + length;
    if (!complete && (opcode !== 1 || rsv || length > 1000)) return false;
    const payload = Buffer.from(input.subarray(start, start + length));
    if (masked) for (let i = 0; i < payload.length; i++) payload[i] ^= input[start - 4 + (i & 3)];
    if (!complete) return this.checksText && !isText(payload, true) && this.fail(1007);

    this.input = input.subarray(start + length);
    if (isPadded && quirk === 'skips frames with padded lengths') return true;
    if (opcode < 3) this.onData(fin, rsv, opcode, payload);
    if (opcode === 8) this.onClose(payload);
    if (opcode === 9) this.onPing(payload);
    if (opcode === 10 && quirk === 'refuses unsolicited pongs') this.fail(1002);
    return true;
  }

  get checksText() {
    return this.quirk !== 'takes invalid text';
  }

  onData(fin, rsv, opcode, payload) {
    const { quirk } = this;
    if (opcode !== 0 || !this.message)
      this.message = { opcode: opcode || 2, compressed: this.deflate && rsv === 4, parts: [] };
    const { message } = this;
    message.parts.push(payload);
    const isTextMessage = message.opcode === 1 && this.checksText;
    if (isTextMessage && quirk === 'checks each fragment alone' && !message.compressed && !isText(payload))
      return this.fail(1007);
    if (!fin)
      return isTextMessage && !message.compressed && !isText(Buffer.concat(message.parts), true) && this.fail(1007);

    this.message = undefined;
    let data = Buffer.concat(message.parts);
    if (message.compressed) {
      try {
        data = inflateRawSync(Buffer.concat([data, Buffer.from([0, 0, 255, 255])]), {
          ...SYNC,
          dictionary: this.history,
        });
      } catch {
        return quirk === 'skips corrupt deflate data' || this.fail(1007);
      }
      if (quirk !== 'forgets the window') this.history = Buffer.concat([this.history, data]).subarray(-32768);
    }
    if (isTextMessage && !isText(data)) return this.fail(1007);
    this.echo(message.opcode, data);
  }

  echo(opcode, data) {
    const { quirk } = this;
    if (quirk === 'never echoes' || (quirk === 'drops empty messages' && data.length === 0)) return;
    if (quirk === 'closes on binary' && opcode === 2) return this.fail(1003);
    if (quirk === 'talks of its own') return this.send(0x81, Buffer.from('news'));
    if (quirk === 'echoes later') return setImmediate(() => this.closed || this.send(0x80 | opcode, data));
    if (quirk === 'echoes text as binary') return this.send(0x82, data);
    if (quirk === 'corrupts long messages' && data.length > 65535) data[65535] ^= 1;
    if (quirk === 'fragments its echoes') {
      this.send(opcode, data.subarray(0, 1));
      this.send(0x8a, Buffer.from('unasked'));
      this.send(0x00, data.subarray(1));
      return this.send(0x80, Buffer.alloc(0));
    }
    if (!this.deflate) return this.send(0x80 | opcode, data);
    const windowBits = quirk === 'overruns its window' ? 15 : Math.max(9, this.deflate.windowBits);
    this.send(0xc0 | opcode, deflateRawSync(data, { ...SYNC, windowBits, level: 1 }).subarray(0, -4));
  }

  onPing(payload) {
    const { quirk } = this;
    if (quirk === 'ignores pings') return;
    if (quirk === 'loses a message to a ping') this.message = undefined;
    if (quirk !== 'answers only the latest ping')
      return this.send(0x8a, quirk === 'sends empty pongs' ? Buffer.alloc(0) : payload);
    clearImmediate(this.pong);
    this.pong = setImmediate(() => this.closed || this.send(0x8a, payload));
  }

  onClose(payload) {
    const { quirk } = this;
    if (payload.length === 1) return this.fail(1002);
    if (payload.length > 0 && !validCode(payload.readUInt16BE(0)) && quirk !== 'takes any close code')
      return this.fail(1002);
    if (!isText(payload.subarray(2)) && quirk !== 'takes any close reason') return this.fail(1007);
    const own = quirk === 'answers every close with 1000' || quirk === 'takes any close code';
    if (quirk !== 'hangs up on a close frame') this.send(0x88, own ? status(1000) : payload.subarray(0, 2));
    if (quirk === 'talks after its close frame') this.send(0x81, Buffer.from('more'));
    this.closed = true;
    if (quirk !== 'never hangs up') this.stream.end();
  }

  fail(code) {
    if (this.quirk !== 'fails without a close frame')
      this.send(0x88, status(this.quirk === 'fails with 1011' ? 1011 : code));
    this.closed = true;
    this.stream.end();
    return false;
  }

  send(first, data) {
    const { quirk } = this;
    const masked = this.isServer === (quirk === 'sends the wrong mask bit');
    const size =
      data.length > 65535 ? 8 : data.length > (quirk === 'pads a length of 125' && first < 0x88 ? 124 : 125) ? 2 : 0;
    const header = Buffer.alloc(2 + size);
    header[0] = first;
    header[1] = (masked ? 128 : 0) | (size === 8 ? 127 : size === 2 ? 126 : data.length);
    if (size > 0) header.writeUIntBE(data.length, size === 8 ? 4 : 2, size === 8 ? 6 : 2);
    const key = !masked ? Buffer.alloc(0) : quirk === 'reuses its mask key' ? Buffer.from('same') : randomBytes(4);
    this.stream.write(Buffer.concat([header, key, masked ? data.map((byte, i) => byte ^ key[i & 3]) : data]));
  }
}

/** Calls `open` with the start line and headers, and feeds the rest to the toy that it returns. */
function afterHead(stream, open) {
  let head = Buffer.alloc(0);
  let opened = false;
  let toy;
  stream.on('error', () => stream.destroy());
  stream.on('data', (chunk) => {
    if (opened) return toy?.read(chunk);
    head = Buffer.concat([head, chunk]);
    const end = head.indexOf('\r\n\r\n');
    if (end < 0) return;
    opened = true;
    const [line, ...fields] = head.toString('latin1', 0, end).split('\r\n');
    const pairs = fields.map((field) => field.split(': ')).map(([name, value]) => [name.toLowerCase(), value]);
    toy = open(line, Object.fromEntries(pairs));
    toy?.read(head.subarray(end + 4));
  });
}

export const toyServer = (quirk?) => (stream) =>
  afterHead(stream, (line, headers) => {
    const key = headers['sec-websocket-key'] ?? '';
    const upgrade = quirk === 'wants lower case' ? headers.upgrade : headers.upgrade?.toLowerCase();
    const valid =
      /^GET .* HTTP\/1\.1$/.test(line) &&
      headers.host &&
      headers.connection &&
      upgrade === 'websocket' &&
      (/^[\w+/]{22}==$/.test(key) || quirk === 'takes any key') &&
      (headers['sec-websocket-version'] === '13' || quirk === 'takes any version');
    if (!valid) return void stream.end('HTTP/1.1 400 Bad Request\r\nSec-WebSocket-Version: 13\r\n\r\n');

    const offer = /^permessage-deflate(; server_max_window_bits=([89]|1[0-5]))?$/.exec(
      headers['sec-websocket-extensions'],
    );
    const lines = [
      'HTTP/1.1 101 Switching Protocols',
      'Upgrade: websocket',
      'Connection: Upgrade',
      `Sec-WebSocket-Accept: ${acceptFor(quirk === 'sends a wrong accept value' ? 'x' : key)}`,
      offer &&
        `Sec-WebSocket-Extensions: ${offer[0]}${quirk === 'adds a parameter' ? '; client_max_window_bits=10' : ''}`,
      quirk === 'invents a subprotocol' && 'Sec-WebSocket-Protocol: \x1b[2J\x9b<&>]]>',
    ];
    stream.write(`${lines.filter(Boolean).join('\r\n')}\r\n\r\n`, 'latin1');
    return new Toy(stream, true, quirk, offer && { windowBits: Number(offer[2] ?? 15) });
  });

export const toyClient = (quirk?) => ({
  client(url) {
    const { host, hostname, port } = new URL(url);
    const stream = connect({ host: hostname, port: Number(port), noDelay: true });
    const key = randomBytes(quirk === 'sends a short key' ? 8 : 16).toString('base64');
    const fields = `Upgrade: websocket\r\nConnection: Upgrade\r\nSec-WebSocket-Key: ${key}\r\nSec-WebSocket-Version: 13`;
    stream.write(`GET / HTTP/1.1\r\nHost: ${host}\r\n${fields}\r\n\r\n`);
    afterHead(stream, (line, headers) => {
      const valid =
        line.startsWith('HTTP/1.1 101') &&
        headers.upgrade?.toLowerCase() === 'websocket' &&
        headers.connection?.toLowerCase() === 'upgrade' &&
        (headers['sec-websocket-accept'] === acceptFor(key) || quirk === 'takes any accept value') &&
        (!headers['sec-websocket-protocol'] || quirk === 'takes any subprotocol') &&
        (!headers['sec-websocket-extensions'] || quirk === 'takes any extension');
      return valid ? new Toy(stream, false, quirk) : void stream.destroy();
    });
  },
});
