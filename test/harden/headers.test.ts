// Request and response validation on arbitrary headers, against a plain reading of RFC 6455 §4 and RFC 7692 §7.1.
import { createHash } from 'node:crypto';
import fc from 'fast-check';
import { expect, test } from 'vitest';
import { arbitraries } from '../../src/fuzz';
import { agree } from '../../src/fuzz/handshake/negotiation';
import {
  checkRequest,
  checkResponse,
  chooseDeflate,
  extensionsOf,
  HandshakeError,
  offeredProtocols,
  requestHeaders,
  responseHeaders,
} from '../../src/handshake';
import { KEY } from '../support/peer';
import { runs } from '../support/seeds';

const ACCEPT = createHash('sha1').update(`${KEY}258EAFA5-E914-47DA-95CA-C5AB0DC85B11`).digest('base64');
const EXTENSIONS = 'Sec-WebSocket-Extensions';

const junk = fc.string({
  unit: fc.constantFrom(...',;=" \t\\aZ019+/\0é', '__proto__', 'websocket', 'permessage-deflate'),
});
/** Mostly a right value, else one with junk spliced in, junk alone, or nothing. */
const around = (right) =>
  fc.oneof(
    { weight: 12, arbitrary: right },
    fc
      .tuple(right, fc.nat(40), fc.nat(2), junk)
      .map(([text, at, gap, more]) => text.slice(0, at) + more + text.slice(at + gap)),
    junk,
    fc.constant(undefined),
  );
const oneOf = (...values) => around(fc.constantFrom(...values));
const tokens = (list = '') => list.split(',').map((token) => token.trim());
const names = (list, token) => tokens(list?.toLowerCase()).includes(token);

const windowBits = fc.constantFrom(undefined, undefined, true, false, 8, 11, 15);
const flag = fc.constantFrom(undefined, undefined, true, false);
const preferences = fc.record({
  serverNoContextTakeover: flag,
  clientNoContextTakeover: flag,
  serverMaxWindowBits: windowBits,
  clientMaxWindowBits: windowBits,
});

/** Any other error would be a crash in a server. */
function unlessRefused(check) {
  try {
    return check();
  } catch (error) {
    if (!(error instanceof HandshakeError)) throw error;
    expect([400, 405, 426]).toContain(error.status);
    return undefined;
  }
}

test('a request is accepted exactly when it is valid', () => {
  const requests = fc.record({
    method: oneOf('GET'),
    httpVersion: fc.constantFrom('1.1', '1.1', '1.1', '1.0', '0.9'),
    headers: fc.record({
      host: oneOf('localhost'),
      upgrade: oneOf('websocket', 'h2c, WebSocket'),
      connection: oneOf('Upgrade', 'keep-alive, upgrade'),
      'sec-websocket-key': oneOf(KEY),
      'sec-websocket-version': oneOf('13'),
    }),
  });
  const property = fc.property(requests, (request) => {
    const { host, upgrade, connection, 'sec-websocket-key': key, 'sec-websocket-version': version } = request.headers;
    const isValid =
      `${request.method} ${request.httpVersion}` === 'GET 1.1' &&
      host !== undefined &&
      names(upgrade, 'websocket') &&
      names(connection, 'upgrade') &&
      /^[A-Za-z0-9+/]{22}==$/.test(key) &&
      version === '13';
    expect(unlessRefused(() => checkRequest(request))).toEqual(isValid ? { key, version: 13 } : undefined);
  });
  fc.assert(property, runs(1500));
});

test('the offered subprotocols are read exactly when they are distinct tokens', () => {
  const property = fc.property(around(arbitraries.protocolHeader()), (header) => {
    // node:http has trimmed a value by the time that it is read.
    const value = header?.trim();
    const list = value === undefined ? [] : tokens(value);
    const isValid = new Set(list).size === list.length && list.every((name) => /^[\w!#$%&'*+.^`|~-]+$/.test(name));
    const request = { headers: { 'sec-websocket-protocol': value } };
    expect(unlessRefused(() => offeredProtocols(request))).toEqual(isValid ? list : undefined);
  });
  fc.assert(property, runs(1000));
});

test('whatever a server answers to an extension offer fits that offer', () => {
  const offers = around(fc.oneof(arbitraries.extensionHeader(), arbitraries.extensionHeader({ valid: false })));
  const property = fc.property(offers, preferences, (header, wanted) => {
    const extensions = unlessRefused(() => extensionsOf({ headers: { 'sec-websocket-extensions': header } }));
    const answer = responseHeaders(KEY, { deflate: extensions && chooseDeflate(extensions, wanted) })[EXTENSIONS];
    // The kit's reader does not know escapes in quoted values.
    if (answer) expect(agree(tokens(header.replaceAll('\\', '')), answer), answer).toBeDefined();
  });
  fc.assert(property, runs(1000));
});

test('a response is accepted only if it is valid and agrees to nothing but what was offered', () => {
  const responses = fc.record({
    statusCode: fc.constantFrom(101, 101, 101, 101, 200),
    headers: fc.record({
      upgrade: oneOf('websocket', 'WebSocket'),
      connection: oneOf('Upgrade', 'keep-alive, upgrade'),
      'sec-websocket-accept': oneOf(ACCEPT),
      'sec-websocket-protocol': fc.option(oneOf('chat', 'chat', 'constructor'), { nil: undefined, freq: 2 }),
      'sec-websocket-extensions': fc.option(around(arbitraries.extensionHeader()), { nil: undefined, freq: 3 }),
    }),
  });
  const property = fc.property(responses, fc.option(preferences, { nil: undefined }), (response, deflate) => {
    const offer = { key: KEY, protocols: ['chat', 'other'], deflate };
    const { headers } = response;
    const { 'sec-websocket-protocol': protocol, 'sec-websocket-extensions': extension } = headers;
    const offered = tokens(requestHeaders(offer)[EXTENSIONS]);
    const isValid =
      response.statusCode === 101 &&
      headers.upgrade?.toLowerCase() === 'websocket' &&
      names(headers.connection, 'upgrade') &&
      headers['sec-websocket-accept'] === ACCEPT &&
      (protocol === undefined || protocol === 'chat') &&
      (extension === undefined || agree(offered, extension.replaceAll('\\', '')) !== undefined);
    const agreement = unlessRefused(() => checkResponse(response, offer));
    // A client may turn down valid compression parameters that do not suit it.
    if (agreement || extension === undefined) expect(agreement !== undefined).toBe(isValid);
    if (agreement)
      expect([agreement.protocol, Boolean(agreement.deflate)]).toEqual([protocol ?? '', Boolean(extension)]);
  });
  fc.assert(property, runs(1500));
});
