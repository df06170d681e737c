import { rfc6455 } from '../finding';
import { Opcode } from '../model/parse';
import { binary, close, continuation, hex, ping, text } from '../raw-frame';
import { LATER_CLOSE_CODES, letters, noise, RESERVED_CLOSE_CODES, VALID_CLOSE_CODES } from '../samples';
import { type Case, talk } from './case';

export function closeCases(): Case[] {
  const section = rfc6455('5.5.1');
  const codes = [...VALID_CLOSE_CODES, ...LATER_CLOSE_CODES, ...RESERVED_CLOSE_CODES, 5000, 65535].sort(
    (a, b) => a - b,
  );
  return [
    ...codes.map((code) => talk(`close: code ${code}`, rfc6455('7.4'), [close(code)])),
    talk('close: no body', section, [close()]),
    talk('close: a body of one byte', section, [{ opcode: Opcode.close, payload: hex('03') }]),
    talk('close: a reason', section, [close(1000, 'à bientôt 👋')]),
    talk('close: a reason of 123 bytes', section, [close(1000, letters(123))]),
    talk('close: a reason of 124 bytes', rfc6455('5.5'), [close(1000, letters(124))]),
    talk('close: a reason with a surrogate', section, [close(1000, hex('61 ed a0 80'))]),
    talk('close: a reason that is cut short', section, [close(1000, hex('61 e2 82'))]),
    talk('close: written byte by byte', section, [close(1000, 'bye')], { chunks: [1] }),
    talk('close: unfinished', rfc6455('5.5'), [{ ...close(1000), fin: false }]),
    talk('close: with a reserved bit', rfc6455('5.2'), [{ ...close(1000), rsv: 2 }]),
    talk('close: right after a message', section, [text('a'), close(1000)]),
    talk('close: right after a large message and a ping', section, [binary(noise(200_000)), ping('a'), close(1000)]),
    talk('close: inside a message', section, [text('a', { fin: false }), close(1000), continuation('b')]),
    talk('close: followed by a message', section, [close(1000), text('a')]),
    talk('close: followed by a ping', section, [close(1000), ping('a')]),
    talk('close: twice', section, [close(1000), close(1001)]),
  ];
}
