import { connect } from 'node:net';
import { differential, differentialEach } from '../harness';
import { CERTIFICATE, HOST } from '../lab';
import { close, httpHead, upgradeResponse } from '../peer';

/** A server that redirects the paths in `routes`, which can be filled in later, and accepts all others. */
async function redirector(lab, routes, { status = 302, ...kind } = {}) {
  const { url } = await lab.rawServer((peer, request) => {
    lab.track('requests')('request', request);
    const path = request.split(' ')[1];
    if (path in routes) return peer.socket.end(httpHead(`HTTP/1.1 ${status} Moved`, { Location: routes[path] }));
    peer.socket.write(upgradeResponse(request));
    peer.send(close(1000));
  }, kind);
  return url;
}

async function follow(lab, url, options, onRedirect) {
  const { socket, closed } = lab.client(url, { followRedirects: true, ca: CERTIFICATE.cert, ...options });
  if (onRedirect) socket.on('redirect', (...args) => onRedirect(socket, ...args));
  await closed;
  lab.record('url', socket.url);
}

const STATUSES = Object.fromEntries([201, 300, 301, 302, 303, 307, 308, 399, 400].map((status) => [status, status]));

differentialEach('Location with status', STATUSES, async (_, lab, status) => {
  await follow(lab, await redirector(lab, { '/': '/next' }, { status }));
});

differentialEach(
  'redirects',
  {
    'are off by default': [{ '/': '/a' }, { followRedirects: undefined }],
    'resolve against the last URL': [{ '/': '/a/b', '/a/b': 'c?d' }],
    'stop after ten': [{ '/': '/' }],
    'reach maxRedirects': [{ '/': '/a', '/a': '/b' }, { maxRedirects: 2 }],
    'pass maxRedirects': [{ '/': '/a', '/a': '/b' }, { maxRedirects: 1 }],
    'with maxRedirects 0': [{ '/': '/a' }, { maxRedirects: 0 }],
    'without Location': [{ '/': undefined }],
    'to no URL': [{ '/': 'ws://[' }],
    'to another scheme': [{ '/': 'mailto:a' }],
    'to a fragment': [{ '/': '/a#b' }],
    'keep the protocols': [{ '/': '/a' }, { protocols: ['a'], origin: 'b', perMessageDeflate: false }],
  },
  async (_, lab, [routes, options]) => follow(lab, await redirector(lab, routes), options),
);

const KINDS = { ws: {}, wss: { secure: true }, unix: { unix: true } };
const HEADERS = { Authorization: 'Bearer a', Cookie: 'b=c', Host: 'localhost', 'X-Other': 'd' };
const CREDENTIALS = { headers: { headers: HEADERS }, auth: { auth: 'user:secret' } };

for (const [from, kind] of Object.entries(KINDS)) {
  differentialEach(`credentials within one ${from} server`, CREDENTIALS, async (_, lab, options) => {
    const routes = {};
    const url = await redirector(lab, routes, kind);
    routes['/'] = `${url}/next`;
    await follow(lab, `${url}/`, options);
  });
  for (const to of Object.keys(KINDS)) {
    differentialEach(`credentials from ${from} to another ${to} server`, CREDENTIALS, async (_, lab, options) => {
      const target = await redirector(lab, {}, KINDS[to]);
      await follow(lab, `${await redirector(lab, { '/': `${target}/next` }, kind)}/`, options);
    });
  }
}

differentialEach('credentials from wss to ws on one host', CREDENTIALS, async (_, lab, options) => {
  const port = new URL(await redirector(lab, { '/': 'ws://a.test/next' })).port;
  await follow(lab, 'wss://a.test/', { ...options, createConnection: () => connect(port, HOST) });
});

differential('credentials in the URL, away and back again', async (_, lab) => {
  const routes = {};
  const home = await redirector(lab, routes);
  const away = await redirector(lab, { '/away': `${home.replace('ws', 'http')}/back` });
  Object.assign(routes, { '/': '/here', '/here': `${away}/away` });
  await follow(lab, home.replace('//', '//user:secret@'), { headers: { Cookie: 'a=b' } });
});

differential("the caller's options are left as they were", async (_, lab) => {
  const options = { followRedirects: true, headers: { ...HEADERS }, auth: 'a:b' };
  await lab.client(await redirector(lab, { '/': await redirector(lab, {}) }), options).closed;
  lab.record('options', options);
});

differentialEach(
  "a 'redirect' listener that",
  {
    'keeps the credentials': () => {},
    'edits the request': (_, request) => request.removeHeader('cookie'),
    closes: (socket) => socket.close(),
    terminates: (socket) => socket.terminate(),
  },
  async (_, lab, act) => {
    const url = await redirector(lab, { '/': `${await redirector(lab, {})}/next` });
    await follow(lab, url, { headers: HEADERS }, (socket, target, request) => {
      lab.track('client')('redirect', target, socket.url, request, request.path, request.getHeader('cookie'));
      act(socket, request);
    });
  },
);

differential('finishRequest runs for each request', async (_, lab) => {
  const finishRequest = (request) => request.setHeader('X-Signed', request.path).end();
  await follow(lab, await redirector(lab, { '/': '/next' }), { finishRequest });
});
