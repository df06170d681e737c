// Orders of events that test suites written for ws rely on.
import { differentialEach, ROLES } from '../harness';
import { event } from '../lab';
import { close, encode, text, upgradeRequest, upgradeResponse } from '../peer';

differentialEach(
  'with both ends in one process, the order of closes after',
  {
    'client.close()': ({ client }) => client.close(),
    'client.close() with a code': ({ client }) => client.close(4000, 'bye'),
    'a send and client.close()': ({ client }) => [client.send('a'), client.close()],
    "the server's close()": ({ accepted }) => accepted.close(),
    'client.terminate()': ({ client }) => client.terminate(),
  },
  async (ws, lab, act) => {
    const { wss, url } = await lab.server();
    const client = new ws.WebSocket(url);
    const [[accepted]] = await Promise.all([event(wss, 'connection'), event(client, 'open')]);
    const closed = Object.entries({ client, accepted }).map(([name, socket]) => {
      socket.on('close', (code) => lab.record(name, code, wss.clients.size));
      return event(socket, 'close');
    });
    act({ client, accepted });
    await Promise.all(closed);
  },
);

differentialEach(
  'callbacks of sends that terminate() drops run while the state is CLOSING',
  { plain: false, compressed: true },
  async (_, lab, perMessageDeflate) => {
    const headers = { 'Sec-WebSocket-Extensions': 'permessage-deflate' };
    const { socket, peer } = await lab.open('server', { perMessageDeflate }, headers);
    peer.socket.pause();
    const large = Buffer.alloc(perMessageDeflate ? 2 ** 20 : 2 ** 25);
    const states = [large, 'a', new Blob(['b'])].map(
      (data) => new Promise((resolve) => socket.send(data, () => resolve(socket.readyState))),
    );
    socket.terminate();
    const closed = event(socket, 'close');
    lab.record('states', await Promise.all(states));
    await closed;
  },
);

const EARLY = [text('early'), close(1000)];

differentialEach("a 'data' listener sees the bytes that came with the handshake", ROLES, async (ws, lab, role) => {
  const bytes = Buffer.concat(EARLY.map((frame) => encode({ ...frame, masked: role === 'server' })));
  let seen = 0;
  const tap = (socket) => socket._socket.on('data', (chunk) => (seen += chunk.length));
  if (role === 'server') {
    const { wss, port } = await lab.server();
    lab.rawClient(port, Buffer.concat([Buffer.from(upgradeRequest()), bytes])).polite = false;
    await new Promise((resolve) => wss.on('connection', (socket) => tap(socket) && resolve(lab.watch(socket))));
  } else {
    const { url } = await lab.rawServer((peer, request) => {
      peer.polite = false;
      peer.record = () => {};
      peer.socket.end(Buffer.concat([Buffer.from(upgradeResponse(request)), bytes]));
    });
    const socket = new ws.WebSocket(url);
    await lab.watch(socket.on('open', () => tap(socket)));
  }
  lab.record('seen', seen, bytes.length);
});
