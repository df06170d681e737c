import fc from 'fast-check';
import { describe, expect, test } from 'vitest';
import * as ws from 'ws';
import {
  acceptKey,
  createKey,
  formatExtensions,
  hasToken,
  parseExtensions,
  parseSubprotocols,
} from '../../src/handshake';
import { extension, subprotocol } from '../../src/index';
import { runs } from '../support/seeds';

test('the key of RFC 6455 section 1.3', () => {
  expect(acceptKey('dGhlIHNhbXBsZSBub25jZQ==')).toBe('s3pPLMBiTxaQ9kYGzzhZRbK+xOo=');
});

test('each key is 16 new bytes', () => {
  expect(Buffer.from(createKey(), 'base64')).toHaveLength(16);
  expect(createKey()).not.toBe(createKey());
});

test('token lists are read without regard to case', () => {
  const lists = ['keep-alive, Upgrade', 'UPGRADE', ' upgrade\t,x', 'upgrades', 'up grade', undefined];
  expect(lists.map((list) => hasToken(list, 'Upgrade'))).toEqual([true, true, true, false, false, false]);
});

describe('extensions', () => {
  test('keep their order, repeats and unquoted values', () => {
    expect(parseExtensions('a; x; y=1 , b;z="\\q",a')).toEqual([
      {
        name: 'a',
        parameters: [
          ['x', true],
          ['y', '1'],
        ],
      },
      { name: 'b', parameters: [['z', 'q']] },
      { name: 'a', parameters: [] },
    ]);
  });

  test('may have the names of an object’s members', () => {
    const header = '__proto__; constructor=1, constructor; __proto__';
    expect(formatExtensions(parseExtensions(header))).toBe(header);
    expect(Object.keys(extension.parse(header))).toEqual(['__proto__', 'constructor']);
  });

  test('cannot be made to hold a line break', () => {
    expect(() => formatExtensions([{ name: 'a', parameters: [['b', 'c\r\nX: y']] }])).toThrow('is not a token');
  });
});

test('a hostile megabyte is parsed without backtracking', () => {
  // Any of these would outlast the test if the time were quadratic.
  const size = 1_000_000;
  expect(() => parseSubprotocols(`a${' '.repeat(size)}b`)).toThrow(`Unexpected character at index ${size + 1}`);
  expect(() => parseSubprotocols(' '.repeat(size))).toThrow('Unexpected character at index 0');
  expect(parseSubprotocols(Array.from({ length: size / 8 }, (_, index) => `p${index}`).join())).toHaveLength(size / 8);
  expect(() => parseExtensions(`a;b="${'\\c'.repeat(size / 2)}`)).toThrow('Unexpected end of input');
  expect(extension.parse(`a${';b'.repeat(size / 2)}`).a[0].b).toHaveLength(size / 2);
  expect(hasToken(`${' '.repeat(size)}x`, 'y')).toBe(false);
});

describe('against ws, on any string', () => {
  const unit = fc.constantFrom('a', 'a', 'b', '1', ',', ', ', ';', '; ', '=', '"', '\\', ' ', '\t', 'é', '__proto__');
  const outcome = (parse, header) => {
    try {
      return JSON.stringify(parse(header), (_, value) => (value instanceof Set ? [...value] : value));
    } catch (error) {
      return error.name;
    }
  };

  test('subprotocols parse alike', () => {
    fc.assert(
      fc.property(
        fc.string({ unit }),
        (header) => outcome(subprotocol.parse, header) === outcome(ws.subprotocol.parse, header),
      ),
      runs(5000),
    );
  });

  test('extensions parse alike', () => {
    // RFC 6455 §9.1 lets white space stand around "=", where ws refuses it.
    const headers = fc.string({ unit }).filter((header) => !/\s=|=\s/.test(header));
    fc.assert(
      fc.property(headers, (header) => outcome(extension.parse, header) === outcome(ws.extension.parse, header)),
      runs(5000),
    );
  });
});
