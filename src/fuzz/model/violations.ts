import { type Level, rfc6455, rfc7692 } from '../finding';

interface Rule {
  what: string;
  /** The section that forbids sending it. */
  section: string;
  /** The close codes that fit, the most specific first. */
  codes: number[];
  /** How firmly, and by which section, a receiver is bound to refuse it. */
  refusal: { level: Level; section: string };
}

/** The section itself tells the receiver that it MUST fail the connection. */
const bindsReceiver = (what: string, section: string, codes = [1002]): Rule => ({
  what,
  section,
  codes,
  refusal: { level: 'must', section },
});

/** The section speaks only to the sender. The receiver is bound by §10.7: incoming data MUST always be validated. */
const bindsSender = (what: string, section: string, codes = [1002]): Rule => ({
  ...bindsReceiver(what, section, codes),
  refusal: { level: 'must', section: `${section} and ${section.startsWith('RFC 6455') ? '§10.7' : rfc6455('10.7')}` },
});

/** No section says what a receiver does with it, and its meaning is plain. */
const bindsNobody = (what: string, section: string): Rule => ({
  ...bindsReceiver(what, section),
  refusal: { level: 'advice', section },
});

export const RULES = {
  'reserved-bit': bindsReceiver('a reserved bit that no extension defines', rfc6455('5.2')),
  'reserved-opcode': bindsReceiver('a reserved opcode', rfc6455('5.2')),
  'wrong-masking': bindsReceiver('a frame with the wrong mask bit for its sender', rfc6455('5.1')),
  'non-minimal-length': bindsNobody('a length in more bytes than it needs', rfc6455('5.2')),
  'length-high-bit': bindsSender('a 64-bit length with its top bit set', rfc6455('5.2'), [1009, 1002]),
  'fragmented-control': bindsSender('a fragmented control frame', rfc6455('5.5')),
  'long-control': bindsSender('a control frame of more than 125 bytes', rfc6455('5.5')),
  'stray-continuation': bindsSender('a continuation frame with no message to continue', rfc6455('5.4')),
  'interleaved-message': bindsSender('a new message inside a fragmented one', rfc6455('5.4')),
  'invalid-utf8': bindsReceiver('text that is not UTF-8', rfc6455('8.1'), [1007]),
  'short-close': bindsSender('a close frame with a body of one byte', rfc6455('5.5.1')),
  // §7.4 leaves the reaction to any code undefined. §10.7 says that the answer to invalid data SHOULD have a fitting one.
  'reserved-close-code': {
    ...bindsReceiver('a close code that may not be sent', rfc6455('7.4.1')),
    refusal: { level: 'should', section: rfc6455('10.7') },
  } satisfies Rule,
  'undefined-close-code': bindsNobody('a close code above 4999', rfc6455('7.4.2')),
  'invalid-close-reason': {
    ...bindsReceiver('a close reason that is not UTF-8', rfc6455('8.1'), [1007, 1002]),
    section: rfc6455('5.5.1'),
  },
  'misplaced-compression-bit': bindsReceiver('RSV1 on a control or continuation frame', rfc7692('6.1')),
  'corrupt-deflate': bindsSender('data that does not inflate in the agreed window', rfc7692('7.2.1'), [1007, 1002]),
  'message-too-big': bindsReceiver('a message over the size limit', rfc6455('10.4'), [1009]),
  'too-many-fragments': bindsReceiver('a message over the fragment limit', rfc6455('10.4'), [1008, 1009]),
};

export type Violation = keyof typeof RULES;

/** RFC 6455 §7.4.1 and §7.4.2, and 1012 to 1014 from the IANA registry. */
export function closeCodeViolation(code: number): Violation | undefined {
  if (code >= 5000) return 'undefined-close-code';
  const allowed = (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || code >= 3000;
  return allowed ? undefined : 'reserved-close-code';
}

/** RFC 6455 §7.4.1 says MUST NOT of only these three. The other invalid codes are merely reserved or unused. */
export const isForbiddenCloseCode = (code: number | undefined): boolean =>
  code === 1005 || code === 1006 || code === 1015;

export const UNASSIGNED_CLOSE_CODE = bindsNobody('a close code that is reserved or unused', rfc6455('7.4.2'));
