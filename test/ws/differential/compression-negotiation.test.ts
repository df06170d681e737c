import { differentialEach } from './harness';
import { upgradeRequest } from './peer';

const NAME = 'permessage-deflate';
const header = (parameters) => ({ 'Sec-WebSocket-Extensions': parameters.replaceAll('@', NAME) });

const SETTINGS = {
  true: true,
  empty: {},
  serverNoContextTakeover: { serverNoContextTakeover: true },
  'serverNoContextTakeover false': { serverNoContextTakeover: false },
  clientNoContextTakeover: { clientNoContextTakeover: true },
  'clientNoContextTakeover false': { clientNoContextTakeover: false },
  'serverMaxWindowBits 10': { serverMaxWindowBits: 10 },
  'serverMaxWindowBits false': { serverMaxWindowBits: false },
  'clientMaxWindowBits 10': { clientMaxWindowBits: 10 },
  'clientMaxWindowBits true': { clientMaxWindowBits: true },
  'clientMaxWindowBits false': { clientMaxWindowBits: false },
  'all four': {
    serverNoContextTakeover: true,
    clientNoContextTakeover: true,
    serverMaxWindowBits: 9,
    clientMaxWindowBits: 11,
  },
};

// In these lists, @ stands for the extension's name.
const VALID = [
  '@',
  '@; server_no_context_takeover',
  '@; client_no_context_takeover',
  ...[8, 10, 15].flatMap((bits) => [`@; server_max_window_bits=${bits}`, `@; client_max_window_bits=${bits}`]),
  '@;server_max_window_bits="10"',
  '@; client_max_window_bits=12; server_max_window_bits=12; client_no_context_takeover; server_no_context_takeover',
];

const INVALID = [
  '@; unknown',
  '@; server_max_window_bits',
  '@; server_max_window_bits=7',
  '@; client_max_window_bits=16',
  '@; client_max_window_bits=a',
  '@; server_max_window_bits=010',
  '@; server_no_context_takeover=1',
  '@; client_no_context_takeover; client_no_context_takeover',
];

const OFFERS = [
  '@; client_max_window_bits',
  'other; a=b',
  'other, @; client_max_window_bits',
  '@; server_max_window_bits=8, @; client_max_window_bits',
  '@; server_no_context_takeover, @',
];

differentialEach('a server answers offers, set to', SETTINGS, async (_, lab, perMessageDeflate) => {
  const { wss, port } = await lab.server({ perMessageDeflate });
  wss.on('connection', (socket) => lab.record('extensions', socket.extensions));
  for (const offer of [...VALID, ...OFFERS]) {
    lab.track('responses')(offer);
    await lab.ask(port, upgradeRequest(header(offer)));
  }
});

differentialEach(
  'a server is offered',
  Object.fromEntries(INVALID.map((offer) => [offer, offer])),
  async (_, lab, offer) => {
    await lab.ask((await lab.server({ perMessageDeflate: true })).port, upgradeRequest(header(offer)));
  },
);

async function respondWith(lab, response, options) {
  const { socket, closed } = lab.client((await lab.acceptingServer(header(response))).url, options);
  lab.track('client')(response);
  socket.on('open', () => lab.track('client')('extensions', socket.extensions));
  await closed;
}

differentialEach('a client offers and judges responses, set to', SETTINGS, async (_, lab, perMessageDeflate) => {
  for (const response of VALID) await respondWith(lab, response, { perMessageDeflate });
});

differentialEach(
  'a client is answered',
  Object.fromEntries([...INVALID, '@; client_max_window_bits', '@, @'].map((response) => [response, response])),
  async (_, lab, response) => respondWith(lab, response),
);
