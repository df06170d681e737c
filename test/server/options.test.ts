import diagnostics from 'node:diagnostics_channel';
import { describe, expect, onTestFinished, test, vi } from 'vitest';
import { dial, reconnect, serve, upgrade, WebSocketServer } from '../../src';
import { rawClient, upgradeRequest } from '../support/peer';
import { deferred, echo, failureOf, httpServer, never, roundTrip, start } from './support';

describe('the name of an option', () => {
  test.each([
    ['verifyClient', 'authorize'],
    ['verifyclient', 'authorize'],
    ['authorisation', 'authorize'],
    ['allowedOrigin', 'origins'],
    ['onRefused', 'onRefusal'],
    ['handleProtocols', 'protocols'],
    ['noServer', 'upgrade()'],
    ['authorise', 'authorize'],
    ['origin', 'origins'],
    ['maxpayload', 'maxPayload'],
    ['max_connections', 'maxConnections'],
    ['heartbeatInterval', 'heartbeat'],
    ['onRefusals', 'onRefusal'],
    ['maxRates', 'maxRate'],
    ['batchng', 'batching'],
    ['tsl', 'tls'],
  ])('serve({ %s }) is a TypeError that names %s', async (name, right) => {
    const error = await failureOf(serve({ host: '127.0.0.1', port: 0, [name]: true }, echo));
    expect([error.name, error.message.split(`${name}. `)[1]]).toEqual(['TypeError', expect.stringContaining(right)]);
  });

  test.each([
    ['agent', {}, 'proxy'],
    ['rejectUnauthorized', false, 'tls'],
    ['rejectUnauthorised', false, 'tls'],
    ['subprotocol', 'a', 'protocols'],
    ['ca', 'pem', 'tls'],
    ['handshakeTimeout', 1, 'timeout'],
    ['createConnection', never, 'socket'],
    ['followRedirect', false, 'followRedirects'],
    ['header', {}, 'headers'],
  ])('dial and reconnect with %s: %o name %s', async (name, value, right) => {
    const socket = vi.fn();
    const message = new RegExp(`no option ${name}\\. .*${right}`);
    await expect(dial('ws://app.test', { socket, [name]: value })).rejects.toThrow(message);
    expect(() => reconnect('ws://app.test', { socket, [name]: value })).toThrow(message);
    expect(socket).not.toHaveBeenCalled();
  });

  test('upgrade() does not take a path in silence', async () => {
    const { server, url } = await httpServer();
    const failure = deferred();
    server.on('upgrade', (...args) => upgrade(...args, { path: '/only' }).catch(failure.resolve));
    expect((await failureOf(dial(url))).status).toBe(500);
    expect((await failure.promise).message).toMatch(/no option path/);
  });

  test('hostname cannot stand in for host', async () => {
    await expect(serve({ hostname: '127.0.0.1' }, echo)).rejects.toThrow('no option hostname. Use host.');
    expect((await start({ hostname: 'app.test' })).service.address().address).toBe('127.0.0.1');
  });

  test('a near miss passes if its value was given to the right name too', async () => {
    const { url } = await start();
    const config = { timeoutMs: 60_000, serverName: 'app' };
    expect(await roundTrip(await dial(url, { ...config, timeout: config.timeoutMs }))).toBe('hello');
    await expect(dial(url, { ...config, timeout: 1 })).rejects.toThrow('Did you mean timeout?');
  });

  test('other keys, and those that are switched off, are ignored', async () => {
    const others = { name: 'app', post: 1, patch: 1, sort: 1, logger: {}, clientTracking: true, toString: 1 };
    const { url } = await start({ ...others, verifyClient: null, noServer: false, authorise: undefined });
    expect(await roundTrip(await dial(url, { ...others, agent: false, batching: false }))).toBe('hello');
  });
});

describe('a refusal', () => {
  test.each([
    [{}, { 'Sec-WebSocket-Version': 7 }, 426, /Sec-WebSocket-Version/],
    [{}, { Upgrade: undefined }, 426, /proxy may have dropped/],
    [
      {},
      { Origin: 'https://a.test\u009b', Host: 'backend' },
      403,
      /^Origin "https:\/\/a.test.\\u009b".*Host "backend"/,
    ],
    [{ path: '/other' }, {}, 404, /path/],
    [{ authorize: () => false }, {}, 401, /authorize refused/],
    [{ authorize: () => ({ status: 429, body: 'Slow\ndown' }) }, {}, 429, /^Slow\\u000adown$/],
    [{ authorize: () => Promise.reject(new Error('secret')) }, {}, 500, /^A hook of the server failed$/],
  ])('%# reaches onRefusal and the channel, once', async (options, headers, status, reason) => {
    const [onRefusal, onMessage] = [vi.fn(), vi.fn()];
    diagnostics.subscribe('framewire:refusal', onMessage);
    onTestFinished(() => void diagnostics.unsubscribe('framewire:refusal', onMessage));
    const { port } = await start({ ...options, onRefusal });
    expect((await rawClient(port, { request: upgradeRequest(headers) })).head).toMatch(`HTTP/1.1 ${status}`);
    const refusal = { status, reason: expect.stringMatching(reason) };
    const request = expect.objectContaining({ url: '/' });
    expect(onRefusal.mock.calls).toEqual([[refusal, request]]);
    expect(onMessage.mock.calls).toEqual([[{ ...refusal, request }, 'framewire:refusal']]);
  });

  test.each([
    [{}, { 'Sec-WebSocket-Key': 'short' }, 400, /Sec-WebSocket-Key/],
    [{ path: '/other' }, {}, 400, /path/],
    [{ verifyClient: () => false }, {}, 401, /^verifyClient refused/],
    [{ verifyClient: (_info, done) => done(false, 429, 'Slow\ndown') }, {}, 429, /^Slow\\u000adown$/],
    [{ verifyClient: (_info, done) => done(false, 429, 'No', { 'X Y': 1 }) }, {}, 500, /not a header name/],
  ])('%# of a WebSocketServer reaches the channel, once', async (options, headers, status, reason) => {
    const onMessage = vi.fn();
    diagnostics.subscribe('framewire:refusal', onMessage);
    onTestFinished(() => void diagnostics.unsubscribe('framewire:refusal', onMessage));
    const { server, port } = await httpServer();
    new WebSocketServer({ server, ...options });
    expect((await rawClient(port, { request: upgradeRequest(headers) })).head).toMatch(`HTTP/1.1 ${status}`);
    const request = expect.objectContaining({ url: '/' });
    const refusal = { request, status, reason: expect.stringMatching(reason) };
    expect(onMessage.mock.calls).toEqual([[refusal, 'framewire:refusal']]);
  });

  test.each([() => JSON.parse('{'), async () => JSON.parse('{')])('whose hook fails is reported', async (onRefusal) => {
    const { url, errors } = await start({ authorize: () => false, onRefusal });
    expect((await failureOf(dial(url))).status).toBe(401);
    expect(errors).toEqual([expect.any(SyntaxError)]);
  });
});

test.each([
  [{ 'Sec-WebSocket-Protocol': ', b, ,a,' }, false, 'Sec-WebSocket-Protocol: a'],
  [{ 'Sec-WebSocket-Protocol': '' }, false, ''],
  [{ 'Sec-WebSocket-Extensions': 'not; =valid' }, false, ''],
  [{ 'Sec-WebSocket-Extensions': '' }, true, ''],
  [{ 'Sec-WebSocket-Extensions': ',permessage-deflate,,' }, true, 'permessage-deflate'],
])('%j is accepted, with compression %s', async (headers, perMessageDeflate, line) => {
  const { port } = await start({ protocols: 'a', perMessageDeflate });
  const { head } = await rawClient(port, { request: upgradeRequest(headers) });
  expect(head).toMatch(new RegExp(`^HTTP/1.1 101.*${line}`, 's'));
});
