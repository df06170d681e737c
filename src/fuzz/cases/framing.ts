import { rfc6455 } from '../finding';
import { binary, continuation, fragment, ping, pong, type RawFrame, text } from '../raw-frame';
import { letters, noise, RESERVED_OPCODES } from '../samples';
import { type Case, repeat, talk } from './case';

const MIB = 2 ** 20;
const MORE = { fin: false };

export function lengthCases(): Case[] {
  const length = (name: string, frames: RawFrame[], chunks?: number[]) =>
    talk(`length: ${name}`, rfc6455('5.2'), frames, { chunks });
  return [
    ...[0, 1, 124, 125, 126, 127, 128, 65534, 65535, 65536, 65537].flatMap((size) => [
      length(`text of ${size} bytes`, [text(letters(size))]),
      length(`binary of ${size} bytes`, [binary(noise(size))]),
    ]),
    length('a 7-bit length, written byte by byte', [binary(noise(20))], [1]),
    length('a 16-bit length, written byte by byte', [binary(noise(126))], [1]),
    length('a 64-bit length, its header split', [binary(noise(65536))], [1, 2, 6, 2, 4, 30000]),
    length(
      '100 messages in one write',
      Array.from({ length: 100 }, (_, size) => binary(noise(size, size))),
    ),
    length('0 written in 16 bits', [binary('', { lengthBits: 16 })]),
    length('125 written in 16 bits', [binary(noise(125), { lengthBits: 16 })]),
    length('65535 written in 64 bits', [binary(noise(65535), { lengthBits: 64 })]),
    length('2^63', [binary('', { declaredLength: 2n ** 63n })]),
    length('2^63 + 1, with one byte', [binary('a', { declaredLength: 2n ** 63n + 1n })]),
    length('2^64 - 1', [binary('', { declaredLength: 2n ** 64n - 1n })]),
  ];
}

export function headerCases(): Case[] {
  const section = rfc6455('5.2');
  return [
    ...[1, 2, 3, 4, 5, 6, 7].map((rsv) => talk(`reserved: bits ${rsv} on text`, section, [text('a', { rsv })])),
    ...[1, 2, 4].flatMap((rsv) => [
      talk(`reserved: bits ${rsv} on a ping`, section, [ping('a', { rsv })]),
      talk(`reserved: bits ${rsv} on a continuation`, section, [text('a', MORE), continuation('b', { rsv })]),
    ]),
    ...RESERVED_OPCODES.flatMap((opcode) => [
      talk(`reserved: opcode ${opcode}`, section, [binary('', { opcode })]),
      talk(`reserved: opcode ${opcode} between messages`, section, [text('a'), binary('b', { opcode }), text('c')]),
    ]),
    talk('masking: the wrong bit on text', rfc6455('5.1'), [text('hello', { wrongMasking: true })]),
    talk('masking: the wrong bit on an empty ping', rfc6455('5.1'), [ping('', { wrongMasking: true })]),
    talk('masking: the wrong bit on a continuation', rfc6455('5.1'), [
      text('a', MORE),
      continuation('b', { wrongMasking: true }),
    ]),
    talk(
      'masking: keys with all, none and few bits set',
      rfc6455('5.3'),
      [0xffffffff, 0, 0x80000000, 1].map((maskKey) => binary(noise(67), { maskKey })),
    ),
  ];
}

export function pingCases(): Case[] {
  const section = rfc6455('5.5.2');
  return [
    ...[0, 1, 124, 125].map((size) => talk(`ping: ${size} bytes`, section, [ping(noise(size))])),
    talk('ping: a payload that is not UTF-8', section, [ping(Buffer.from([0xff, 0x00, 0xc0]))]),
    talk('ping: written byte by byte', section, [ping(noise(125))], { chunks: [1] }),
    talk(
      'ping: twenty in one write',
      section,
      Array.from({ length: 20 }, (_, index) => ping(`${index}`)),
    ),
    talk('ping: after pongs that nobody asked for', rfc6455('5.5.3'), [pong(), pong(noise(125)), ping('a')]),
    talk('ping: 126 bytes', rfc6455('5.5'), [ping(noise(126))]),
    talk('ping: a pong of 126 bytes', rfc6455('5.5'), [pong(noise(126))]),
    talk('ping: unfinished', rfc6455('5.5'), [ping('a', MORE)]),
    talk('ping: in two fragments', rfc6455('5.5'), fragment(ping('ab'), [1])),
    talk('ping: a pong in two fragments', rfc6455('5.5'), fragment(pong('ab'), [1])),
  ];
}

export function fragmentCases(): Case[] {
  const order = (name: string, frames: RawFrame[], chunks?: number[]) =>
    talk(`fragments: ${name}`, rfc6455('5.4'), frames, { chunks });
  const interrupted = [text('a', MORE), ping('1'), continuation('b', MORE), pong(), ping('2'), continuation('c')];
  return [
    order('text in two', fragment(text('hello'), [2])),
    order('binary in three', fragment(binary(noise(300)), [1, 126])),
    order('all empty', fragment(text(), [0, 0])),
    order('empty at both ends', fragment(text('hello'), [0, 5])),
    order('1000 of one byte', fragment(binary(noise(1000)), repeat(999, 1))),
    order('text and then binary', [...fragment(text('ab'), [1]), ...fragment(binary(noise(9)), [4])]),
    order('control frames in between', interrupted),
    order('control frames in between, written byte by byte', interrupted, [1]),
    order('a ping inside a message that never ends', [text('a', MORE), ping('1')]),
    order('a final continuation first', [continuation('a')]),
    order('an unfinished continuation first', [continuation('a', MORE)]),
    order('a continuation after a whole message', [text('a'), continuation('b')]),
    order('a continuation after the last fragment', [...fragment(text('ab'), [1]), continuation('c')]),
    order('text inside a message', [text('a', MORE), text('b')]),
    order('binary inside an empty start', [text('', MORE), binary('b')]),
    order('two starts', [binary('a', MORE), binary('b', MORE), continuation('c')]),
  ];
}

export function largeCases(maxPayload: number | undefined): Case[] {
  const section = rfc6455('5.4');
  const cases = [
    talk('large: 1 MiB of text', section, () => [text(Buffer.alloc(MIB, 'aé€😀bcdefg'))]),
    talk('large: 4 MiB of binary', section, () => [binary(noise(4 * MIB))]),
    talk('large: 1 MiB in 256 fragments', section, () => fragment(binary(noise(MIB)), repeat(255, 4096))),
    talk('large: 1 MiB in uneven writes', section, () => [binary(noise(MIB))], { chunks: [4099, 65537, 1, 30011] }),
  ];
  if (maxPayload === undefined) return cases;

  const limit = (name: string, frames: () => RawFrame[]) =>
    talk(`limit: ${name}`, rfc6455('10.4'), frames, { maxPayload });
  // The kit cuts off a target that sends it too much, so it cannot wait for the echo of a very large message.
  const reachable = maxPayload <= 16 * MIB;
  const tooBig = () => binary(noise(maxPayload + 1));
  return [
    ...cases,
    limit('one byte too many is announced', () => [binary('', { declaredLength: BigInt(maxPayload) + 1n })]),
    ...(reachable
      ? [
          limit('a message of exactly maxPayload', () => [binary(noise(maxPayload))]),
          limit('one byte too many, in fragments', () => fragment(tooBig(), [Math.ceil(maxPayload / 2)])),
        ]
      : []),
  ];
}
