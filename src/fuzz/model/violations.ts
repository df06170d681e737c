import { type Level, rfc6455, rfc7692 } from '../finding';

interface Rule {
  what: string;
  section: string;
  /** The close codes that fit, the most specific first. */
  codes: number[];
  /** How firmly a receiver is bound to refuse it. */
  level: Level;
}

const rule = (what: string, section: string, codes = [1002], level: Level = 'must'): Rule => ({
  what,
  section,
  codes,
  level,
});

// Where a section binds only the sender, RFC 6455 §10.7 binds the receiver: incoming data MUST be validated. Two
// faults leave a frame's meaning plain: a padded length may be taken, and an undefined close code is a missed SHOULD.
export const RULES = {
  'reserved-bit': rule('a reserved bit that no extension defines', rfc6455('5.2')),
  'reserved-opcode': rule('a reserved opcode', rfc6455('5.2')),
  'wrong-masking': rule('a frame with the wrong mask bit for its sender', rfc6455('5.1')),
  'non-minimal-length': rule('a length in more bytes than it needs', rfc6455('5.2'), [1002], 'should'),
  'length-high-bit': rule('a 64-bit length with its top bit set', rfc6455('5.2'), [1009, 1002]),
  'fragmented-control': rule('a fragmented control frame', rfc6455('5.5')),
  'long-control': rule('a control frame of more than 125 bytes', rfc6455('5.5')),
  'stray-continuation': rule('a continuation frame with no message to continue', rfc6455('5.4')),
  'interleaved-message': rule('a new message inside a fragmented one', rfc6455('5.4')),
  'invalid-utf8': rule('text that is not UTF-8', rfc6455('8.1'), [1007]),
  'short-close': rule('a close frame with a body of one byte', rfc6455('5.5.1')),
  'reserved-close-code': rule('a close code that may not be sent', rfc6455('7.4')),
  'undefined-close-code': rule('a close code above 4999', rfc6455('7.4.2'), [1002], 'should'),
  'invalid-close-reason': rule('a close reason that is not UTF-8', rfc6455('5.5.1'), [1007, 1002]),
  'misplaced-compression-bit': rule('RSV1 on a control or continuation frame', rfc7692('6.1')),
  'corrupt-deflate': rule('data that does not inflate in the agreed window', rfc7692('7.2.2'), [1007, 1002]),
  'message-too-big': rule('a message over the size limit', rfc6455('10.4'), [1009]),
  'too-many-fragments': rule('a message over the fragment limit', rfc6455('10.4'), [1008, 1009]),
};

export type Violation = keyof typeof RULES;

/** RFC 6455 §7.4.1 and §7.4.2, and 1012 to 1014 from the IANA registry. */
export function closeCodeViolation(code: number): Violation | undefined {
  if (code >= 5000) return 'undefined-close-code';
  const allowed = (code >= 1000 && code <= 1003) || (code >= 1007 && code <= 1014) || code >= 3000;
  return allowed ? undefined : 'reserved-close-code';
}
