// A whole application under test, unchanged. Only what the name `ws` stands for differs, as under an override.
const Module = require('node:module');
const { createServer } = require('node:http');
const { reportUsage } = require('./report-usage.cjs');

const { module: path, application } = JSON.parse(process.argv[2]);
const entry = require.resolve(path);
const resolve = Module._resolveFilename;
Module._resolveFilename = (name, ...rest) => (name === 'ws' ? entry : resolve.call(Module, name, ...rest));

function socketIo(server) {
  const io = new (require('socket.io').Server)(server, { pingInterval: 3_600_000 });
  io.on('connection', (socket) => {
    socket.join('room');
    socket.on('echo', (text, acknowledge) => acknowledge(text));
    socket.on('say', (text) => io.to('room').emit('said', text));
  });
}

function graphqlWs(server) {
  const { EventEmitter, on } = require('node:events');
  const schema = require('graphql').buildSchema(
    'type Query { ok: Boolean } type Mutation { say(text: String!): Boolean } type Subscription { said: String }',
  );
  const events = new EventEmitter().setMaxListeners(0);
  async function* said() {
    const texts = on(events, 'said');
    yield { said: 'ready' };
    for await (const [text] of texts) yield { said: text };
  }
  const roots = { mutation: { say: ({ text }) => events.emit('said', text) }, subscription: { said } };
  // The last argument turns off pings, which the load generator does not answer.
  require('graphql-ws/use/ws').useServer({ schema, roots }, new (require('ws').WebSocketServer)({ server }), 0);
}

const server = createServer();
({ 'socket.io': socketIo, 'graphql-ws': graphqlWs })[application](server);
server.listen(0, '127.0.0.1', () => reportUsage(server.address().port));
