import { rfc6455 } from '../finding';
import { binary, continuation, fragment, hex, ping, text } from '../raw-frame';
import { INVALID_UTF8, letters } from '../samples';
import { type Case, repeat, talk } from './case';

const EDGES = [0, 0x7f, 0x80, 0x7ff, 0x800, 0xd7ff, 0xe000, 0xfeff, 0xfffd, 0xfffe, 0xffff, 0x10000, 0x10ffff];
const MIXED = Buffer.from('aé€😀z');
const MORE = { fin: false };

export function utf8Cases(): Case[] {
  const section = rfc6455('8.1');
  const bytewise = (payload: Buffer) => fragment(text(payload), repeat(payload.length - 1, 1));
  return [
    ...EDGES.map((point) => {
      const name = point.toString(16).toUpperCase().padStart(4, '0');
      return talk(`utf-8: U+${name}`, section, [text(String.fromCodePoint(point))]);
    }),
    ...[2, 4, 5, 7, 8, 9].map((at) =>
      talk(`utf-8: a character split at byte ${at}`, rfc6455('5.6'), fragment(text(MIXED), [at])),
    ),
    talk('utf-8: one byte in each fragment', rfc6455('5.6'), bytewise(MIXED)),
    talk('utf-8: one byte in each write', rfc6455('5.6'), [text(MIXED)], { chunks: [1] }),
    talk('utf-8: a ping inside a character', rfc6455('5.6'), [
      text(hex('e2'), MORE),
      ping('a'),
      continuation(hex('82ac')),
    ]),
    talk('utf-8: not required of binary', rfc6455('5.6'), [binary(hex('c0 80 ff'))]),
    ...Object.entries(INVALID_UTF8).flatMap(([name, digits]) => {
      const embedded = Buffer.concat([MIXED, hex(digits), MIXED]);
      return [
        talk(`utf-8: ${name}`, section, [text(hex(digits))]),
        talk(`utf-8: ${name}, one byte in each fragment`, section, bytewise(embedded)),
      ];
    }),
    talk('utf-8: a bad byte after 70000 good ones', section, [text(Buffer.concat([letters(70000), hex('ff')]))]),
    talk('utf-8: a character left open by an empty last fragment', section, fragment(text(hex('e2 82')), [2])),
    talk('utf-8: a character split over two messages', section, [text(hex('c3')), text(hex('a9'))]),
  ];
}

/** The last byte is held back, so the message is known to be invalid before it is whole. */
export function failFastCases(): Case[] {
  const section = rfc6455('8.1');
  const rest = [ping('a'), continuation('z')];
  const held = { holdBack: 1 };
  return [
    talk('fail fast: a bad first fragment', section, [text(hex('61 ff'), MORE), ...rest], held),
    talk(
      'fail fast: a character that no byte can complete',
      section,
      [text(hex('61 f4'), MORE), continuation(hex('90'), MORE), ...rest],
      held,
    ),
    talk('fail fast: a bad byte in a frame that is still arriving', section, [text(hex('61 ff 62 63'))], held),
  ];
}
