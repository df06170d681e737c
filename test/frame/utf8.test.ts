import fc from 'fast-check';
import { expect, test } from 'vitest';
import { BETWEEN_CHARACTERS, checkUtf8Part } from '../../src/frame/utf8';
import { runs } from '../support/seeds';

/** The index of the first piece that is refused, 'unfinished', or 'valid'. */
function verdict(pieces, check, finish) {
  for (const [index, piece] of pieces.entries()) {
    try {
      check(piece);
    } catch {
      return index;
    }
  }
  return finish() ? 'valid' : 'unfinished';
}

function ours(pieces) {
  let state = BETWEEN_CHARACTERS;
  const check = (piece) => {
    state = checkUtf8Part(state, piece, 0, piece.length);
  };
  return verdict(pieces, check, () => state === BETWEEN_CHARACTERS);
}

/** Bytes can go on to be valid if one of these endings makes them so. */
const ENDINGS = ['', '80', '8080', '808080', 'a080', '908080'].map((ending) => Buffer.from(ending, 'hex'));

function fatalDecoder(pieces) {
  const decoder = new TextDecoder('utf-8', { fatal: true });
  let seen = Buffer.alloc(0);
  const isValid = (ending) =>
    verdict(
      [Buffer.concat([seen, ending])],
      (bytes) => decoder.decode(bytes),
      () => true,
    ) === 'valid';
  const check = (piece) => {
    seen = Buffer.concat([seen, piece]);
    if (!ENDINGS.some(isValid)) throw new Error('invalid');
  };
  return verdict(pieces, check, () => isValid(ENDINGS[0]));
}

const EDGES = [
  0x00, 0x7f, 0x80, 0x8f, 0x90, 0x9f, 0xa0, 0xbf, 0xc0, 0xc1, 0xc2, 0xdf, 0xe0, 0xe1, 0xec, 0xed, 0xee, 0xef, 0xf0,
  0xf1, 0xf3, 0xf4, 0xf5, 0xff,
];

test('text fails at the same piece as under a fatal TextDecoder, however it is cut', () => {
  const part = fc.oneof(
    {
      weight: 4,
      arbitrary: fc.string({ unit: 'binary', maxLength: 30, size: 'max' }).map((text) => Buffer.from(text)),
    },
    { weight: 1, arbitrary: fc.array(fc.constantFrom(...EDGES), { maxLength: 4 }).map((bytes) => Buffer.from(bytes)) },
  );
  fc.assert(
    fc.property(fc.array(part, { maxLength: 5 }), fc.array(fc.nat(), { maxLength: 4 }), (parts, cuts) => {
      const bytes = Buffer.concat(parts);
      const ends = [...cuts.map((cut) => cut % (bytes.length + 1)), bytes.length].sort((a, b) => a - b);
      const pieces = ends.map((end, index) => bytes.subarray(ends[index - 1] ?? 0, end));
      expect(ours(pieces)).toBe(fatalDecoder(pieces));
    }),
    runs(1500),
  );
});

test('every pair of edge bytes is judged at once, also at the end of a long piece', () => {
  for (const prefix of ['', 'a'.repeat(40)]) {
    for (const first of EDGES) {
      for (const second of EDGES) {
        const pieces = [
          Buffer.concat([Buffer.from(prefix), Buffer.of(first, second)]),
          Buffer.of(0x80),
          Buffer.of(0x80),
        ];
        expect(ours(pieces), `${first} ${second}`).toBe(fatalDecoder(pieces));
      }
    }
  }
});
