import http from 'node:http';
import net from 'node:net';
import { makeCertificate } from '../../../support/certificate';
import { differential, differentialEach } from '../harness';
import { CERTIFICATE, HOST } from '../lab';
import { close, text, upgradeResponse } from '../peer';

differentialEach(
  'the constructor refuses',
  {
    'no address': () => [],
    'an empty address': () => [''],
    'no URL': () => ['nonsense'],
    'another scheme': (url) => [url.replace('ws', 'ftp')],
    'a fragment': (url) => [`${url}/#a`],
    'a fragment in a URL object': (url) => [new URL(`${url}/#a`)],
    'no socket path': () => ['ws+unix:'],
    'version 12': (url) => [url, { protocolVersion: 12 }],
    'a version in a string': (url) => [url, { protocolVersion: '13' }],
    'an empty protocol': (url) => [url, ''],
    'a null protocol': (url) => [url, null],
    'a protocol that is a number': (url) => [url, [1]],
    'a protocol that is no token': (url) => [url, 'a b'],
    'a repeated protocol': (url) => [url, ['a', 'a']],
    'a bad protocols option': (url) => [url, { protocols: ['a,b'] }],
    'a line break in a header': (url) => [url, { headers: { A: 'b\r\nC: d' } }],
    'a bad header name': (url) => [url, { headers: { 'A B': 'c' } }],
    'a line break in the origin': (url) => [url, { origin: 'a\r\nB: c' }],
    'a negative timeout': (url) => [url, { handshakeTimeout: -1 }],
    'a bad agent': (url) => [url, { agent: {} }],
  },
  async (_, lab, args) => {
    const { url } = await lab.acceptingServer();
    lab.attempt('new', () => lab.client(...args(url)).socket.readyState);
  },
);

const withUser = (url, user) => url.replace('//', `//${user}@`);

differentialEach(
  'the request with',
  {
    defaults: (url) => [url],
    'a path and a query': (url) => [`${url}/a b/é?c=d e`],
    'a query alone': (url) => [`${url}?a`],
    'an http URL': (url) => [url.replace('ws', 'http')],
    'a URL object': (url) => [new URL(`${url}/a`)],
    'an upper-case scheme': (url) => [url.replace('ws', 'WS')],
    'credentials in the URL': (url) => [withUser(url, 'user:secret')],
    'escaped credentials': (url) => [withUser(url, 'a%40b:c%3Ad')],
    'a user alone': (url) => [withUser(url, 'user')],
    'a password alone': (url) => [withUser(url, ':secret')],
    auth: (url) => [url, { auth: 'user:secret' }],
    'auth and URL credentials': (url) => [withUser(url, 'a:b'), { auth: 'c:d' }],
    'a header and URL credentials': (url) => [withUser(url, 'a:b'), { headers: { Authorization: 'Bearer c' } }],
    headers: (url) => [url, { headers: { Cookie: ['a=b', 'c=d'], 'x-number': 1, Host: 'other.test' } }],
    'headers of the handshake': (url) => [
      url,
      { headers: { Upgrade: 'x', 'Sec-WebSocket-Version': 1, connection: 'y' } },
    ],
    origin: (url) => [url, { origin: 'http://a.test' }],
    'origin in version 8': (url) => [url, { origin: 'http://a.test', protocolVersion: 8 }],
    'no compression': (url) => [url, { perMessageDeflate: false }],
    'options in third place': (url) => [url, undefined, { origin: 'a' }],
    'options in both places': (url) => [url, { origin: 'a' }, { origin: 'b' }],
    'no protocols': (url) => [url, [], { protocols: ['a'] }],
    'null options': (url) => [url, [], null],
    'undefined options': (url) => [
      url,
      { origin: undefined, headers: undefined, agent: undefined, handshakeTimeout: undefined },
    ],
    'options that the URL overrules': (url) => [url, { path: '/x', method: 'POST', protocol: 'https:' }],
    localAddress: (url) => [url, { localAddress: HOST, family: 4 }],
    'an agent': (url) => [url, { agent: new http.Agent() }],
    'no agent': (url) => [url, { agent: false }],
  },
  async (_, lab, args) => {
    const { socket, closed } = lab.client(...args((await lab.acceptingServer()).url));
    const { url, readyState, protocol, extensions, binaryType, bufferedAmount, isPaused } = socket;
    lab.record('new', url, readyState, protocol, extensions, binaryType, bufferedAmount, isPaused);
    await closed;
  },
);

differentialEach(
  'protocols as',
  {
    'a string': ['b'],
    'an array': [['a', 'b']],
    'a string option': [{ protocols: 'b' }],
    'an array option': [undefined, { protocols: ['a', 'b'] }],
    'argument and option': ['b', { protocols: ['a'] }],
  },
  async (_, lab, args) => {
    const { socket, closed } = lab.client((await lab.acceptingServer({ 'Sec-WebSocket-Protocol': 'b' })).url, ...args);
    for (const name of ['upgrade', 'open', 'close']) socket.on(name, () => lab.record(name, socket.protocol));
    await closed;
  },
);

differentialEach(
  'ws+unix with',
  { 'no path': '', 'a path': ':/a?b=c', 'two colons': ':/a:b' },
  async (_, lab, path) => {
    const { url } = await lab.acceptingServer({}, { unix: true });
    const { socket, closed } = lab.client(url.slice(0, -1) + path);
    lab.record('url', socket.url);
    await closed;
  },
);

differentialEach(
  'createConnection for',
  { ws: 'ws://a.test/b', wss: 'wss://a.test', 'a port': 'ws://a.test:443', IPv6: 'ws://[::1]:81' },
  async (_, lab, address) => {
    const { port } = await lab.acceptingServer();
    const createConnection = (options) => {
      lab.record('asked for', options.host, options.port, options.custom);
      return net.connect(port, HOST);
    };
    await lab.client(address, { createConnection, custom: 'passed on' }).closed;
  },
);

differential('lookup resolves the name', async (_, lab) => {
  const { port } = await lab.acceptingServer();
  const lookup = (name, { all }, done) => {
    lab.record('lookup', name);
    done(null, all ? [{ address: HOST, family: 4 }] : HOST, 4);
  };
  await lab.client(`ws://localhost:${port}`, { lookup }).closed;
});

const IDENTITY = makeCertificate({ commonName: 'client' });

differentialEach(
  'TLS with',
  {
    ca: { ca: CERTIFICATE.cert },
    'an unknown issuer': {},
    'rejectUnauthorized off': { rejectUnauthorized: false },
    servername: { ca: CERTIFICATE.cert, servername: 'localhost' },
    'a wrong servername': { ca: CERTIFICATE.cert, servername: 'other.test' },
    'a Host header': { rejectUnauthorized: false, headers: { Host: 'other.test' } },
    checkServerIdentity: { ca: CERTIFICATE.cert, checkServerIdentity: () => new Error('not pinned') },
    'a client certificate': { ca: CERTIFICATE.cert, ...IDENTITY },
    maxVersion: { ca: CERTIFICATE.cert, maxVersion: 'TLSv1.2' },
  },
  async (_, lab, options) => {
    const kind = { secure: true, tls: { requestCert: true, rejectUnauthorized: false } };
    const { url } = await lab.rawServer((peer, request) => {
      const { socket } = peer;
      lab.record('request', request, socket.servername, socket.getProtocol(), socket.getPeerCertificate().subject?.CN);
      socket.write(upgradeResponse(request));
      peer.send(close(1000));
    }, kind);
    await lab.client(url, options).closed;
  },
);

differential('an https URL', async (_, lab) => {
  const { url } = await lab.acceptingServer({}, { secure: true });
  const { socket, closed } = lab.client(url.replace('wss', 'https'), { ca: CERTIFICATE.cert });
  lab.record('url', socket.url);
  await closed;
});

differential('finishRequest may add a header, and end the request later', async (ws, lab) => {
  const finishRequest = (request, socket) => {
    lab.record('finishRequest', request, socket instanceof ws.WebSocket, socket.readyState);
    request.setHeader('X-Late', 'yes');
    setImmediate(() => request.end());
  };
  const { closed } = lab.client((await lab.acceptingServer()).url, { finishRequest });
  lab.record('constructed');
  await closed;
});

differential('generateMask gives every mask', async (_, lab) => {
  let count = 0;
  const generateMask = (mask) => lab.record('asked', Buffer.isBuffer(mask), mask.fill(count++).length);
  const { socket, peer, finish } = await lab.open('client', { generateMask });
  socket.send('zero mask');
  socket.send(Buffer.from('one'));
  socket.ping('two');
  await finish();
  lab.record('masks', ...peer.frames.map(({ mask }) => mask));
});

differential("'upgrade' comes before 'open', and that before frames sent with the response", async (_, lab) => {
  const { url } = await lab.rawServer((peer, request) => {
    const response = Buffer.from(upgradeResponse(request, { 'Set-Cookie': ['a=b', 'c=d'] }));
    peer.socket.end(Buffer.concat([response, peer.encode(text('early'), close(1000))]));
  });
  const { socket, closed } = lab.client(url);
  socket.on('upgrade', (response) => {
    lab.track('client')('upgrade', response, response.statusCode, response.headers['set-cookie'], socket.readyState);
  });
  await closed;
});

differential('handshakeTimeout ends with the handshake', async (_, lab) => {
  const { socket, finish } = await lab.open('client', { handshakeTimeout: 60_000 });
  lab.record('idle timeout', socket._socket.timeout);
  await finish();
});
