import { describe, expect, test } from 'vitest';
import {
  checkRequest,
  checkResponse,
  chooseDeflate,
  extensionsOf,
  isUpgradeRequest,
  offeredProtocols,
  parseExtensions,
  requestHeaders,
  responseHeaders,
} from '../../src/handshake';
import { KEY } from '../support/peer';

const received = (headers) =>
  Object.fromEntries(Object.entries(headers).map(([name, value]) => [name.toLowerCase(), value]));
const request = (headers, more) => ({
  method: 'GET',
  httpVersion: '1.1',
  headers: received({ Host: 'server.example.com', ...requestHeaders({ key: KEY }), ...headers }),
  ...more,
});
const response = (headers) => ({ statusCode: 101, headers: received({ ...responseHeaders(KEY), ...headers }) });

function failureOf(action) {
  try {
    action();
  } catch (error) {
    return error;
  }
}

test('the handshake of RFC 6455 section 1.3, in the RFC’s spelling', () => {
  const offer = { key: KEY, protocols: ['chat', 'superchat'] };
  const sent = request(requestHeaders(offer));
  expect(checkRequest(sent)).toEqual({ key: KEY, version: 13 });
  expect(offeredProtocols(sent)).toEqual(['chat', 'superchat']);
  const headers = responseHeaders(KEY, { protocol: 'chat' });
  expect(headers).toEqual({
    Upgrade: 'websocket',
    Connection: 'Upgrade',
    'Sec-WebSocket-Accept': 's3pPLMBiTxaQ9kYGzzhZRbK+xOo=',
    'Sec-WebSocket-Protocol': 'chat',
  });
  expect(checkResponse(response(headers), offer)).toEqual({ protocol: 'chat', deflate: undefined });
});

test('tokens may come in lists and in any case', () => {
  const sent = request({ Connection: 'keep-alive, Upgrade', Upgrade: 'WebSocket' });
  expect([isUpgradeRequest(sent), checkRequest(sent).key]).toEqual([true, KEY]);
  expect(isUpgradeRequest(request({ Upgrade: 'h2c' }))).toBe(false);
  expect(checkResponse(response({ Connection: 'upgrade', Upgrade: 'WEBSOCKET' }), { key: KEY }).protocol).toBe('');
});

test.each([
  [request({}, { method: 'POST' }), 405, 'ERR_METHOD', { Allow: 'GET' }],
  [request({}, { httpVersion: '1.0' }), 400, 'ERR_HTTP_VERSION'],
  [request({ Host: undefined }), 400, 'ERR_HOST_HEADER'],
  [request({ Upgrade: 'h2c' }), 400, 'ERR_UPGRADE_HEADER'],
  [request({ Connection: 'close' }), 400, 'ERR_CONNECTION_HEADER'],
  [request({ 'Sec-WebSocket-Key': 'c2hvcnQ=' }), 400, 'ERR_KEY_HEADER'],
  [request({ 'Sec-WebSocket-Key': `${KEY}, ${KEY}` }), 400, 'ERR_KEY_HEADER'],
  [request({ 'Sec-WebSocket-Version': '8' }), 426, 'ERR_VERSION_HEADER', { 'Sec-WebSocket-Version': '13' }],
  [request({ 'Sec-WebSocket-Protocol': 'a, a' }), 400, 'ERR_PROTOCOL_HEADER'],
  [request({ 'Sec-WebSocket-Extensions': 'a;' }), 400, 'ERR_EXTENSIONS_HEADER'],
])('bad request %#', (bad, status, code, headers = {}) => {
  const error = failureOf(() => [checkRequest(bad), offeredProtocols(bad), extensionsOf(bad)]);
  expect(error).toMatchObject({ name: 'HandshakeError', status, code, headers });
});

test.each([
  [{ ...response(), statusCode: 200 }, 'ERR_UNEXPECTED_STATUS'],
  [response({ Upgrade: 'h2c' }), 'ERR_UPGRADE_HEADER'],
  [response({ Connection: undefined }), 'ERR_CONNECTION_HEADER'],
  [response({ 'Sec-WebSocket-Accept': KEY }), 'ERR_ACCEPT_HEADER'],
  [response({ 'Sec-WebSocket-Protocol': 'b' }), 'ERR_PROTOCOL_NOT_OFFERED'],
  [response({ 'Sec-WebSocket-Extensions': 'constructor' }), 'ERR_EXTENSION_NOT_OFFERED'],
  [response({ 'Sec-WebSocket-Extensions': 'permessage-deflate, permessage-deflate' }), 'ERR_EXTENSIONS_HEADER'],
  [response({ 'Sec-WebSocket-Extensions': 'permessage-deflate; server_max_window_bits=16' }), 'ERR_EXTENSIONS_HEADER'],
  [response({ 'Sec-WebSocket-Extensions': 'permessage-deflate; client_max_window_bits' }), 'ERR_EXTENSIONS_HEADER'],
])('bad response %#', (bad, code) => {
  expect(failureOf(() => checkResponse(bad, { key: KEY, protocols: ['a'], deflate: {} }))).toMatchObject({ code });
});

test('no string can add a header line', () => {
  expect(() => requestHeaders({ key: KEY, protocols: ['a\r\nX: y'] })).toThrow('invalid or duplicated subprotocol');
  expect(() => requestHeaders({ key: `${KEY}\r\nX: y` })).toThrow('A key must be 16 bytes in base64');
  expect(() => responseHeaders(KEY, { protocol: 'a\r\nX: y' })).toThrow('not a token');
});

describe('permessage-deflate', () => {
  const choose = (offers, preferences = {}) =>
    chooseDeflate(parseExtensions(offers.replaceAll('P', 'permessage-deflate')), preferences);

  test.each([
    'P; server_max_window_bits=7',
    'P; server_max_window_bits=016',
    'P; server_max_window_bits',
    'P; client_max_window_bits=08',
    'P; client_no_context_takeover=1',
    'P; __proto__',
    'P; server_no_context_takeover; server_no_context_takeover',
    'other',
  ])('%s is declined, and the next offer is taken', (offer) => {
    expect(choose(offer)).toBeUndefined();
    expect(choose(`${offer}, P; server_max_window_bits=8`)).toEqual({ server_max_window_bits: 8 });
  });

  test('a client’s window is limited only if it offered that', () => {
    expect(choose('P', { clientMaxWindowBits: 10 })).toBeUndefined();
    expect(choose('P; client_max_window_bits', { clientMaxWindowBits: 10 })).toEqual({ client_max_window_bits: 10 });
    expect(choose('P; client_max_window_bits')).toEqual({});
  });

  test('a client keeps to what it said of itself', () => {
    const offer = { key: KEY, deflate: { clientNoContextTakeover: true, clientMaxWindowBits: 9 } };
    expect(checkResponse(response({ 'Sec-WebSocket-Extensions': 'permessage-deflate' }), offer).deflate).toEqual({
      client_no_context_takeover: true,
      client_max_window_bits: 9,
    });
  });

  test('a window size out of range is refused as an option', () => {
    expect(() => requestHeaders({ key: KEY, deflate: { serverMaxWindowBits: 16 } })).toThrow(
      'serverMaxWindowBits must be an integer from 8 to 15, not 16',
    );
  });
});
