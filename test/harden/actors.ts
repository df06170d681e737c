// What each party can do to a connection, and the record that states.test.ts judges.
import { setMaxListeners } from 'node:events';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { encodeFrames } from '../../src/fuzz';
import { binary, close, compressor, fragment, ping, text } from '../../src/fuzz/raw-frame';

const SMALL = 12;
/** Past the batch size, the most that is compressed on the thread, and a Unix socket's buffer. */
const LARGE = 270_000;

export class Journal {
  /** `{ data, mayBeLost }` for each message that the application sent, in order. */
  sent = [];
  /** What the peer sent before anything that ends its input. */
  peerSent = [];
  received = [];
  closes = [];
  /** `{ name, count }` for each callback and promise. */
  settlements = [];
  surprises = [];
  #count = 0;

  /** No two are alike. */
  payload(size) {
    return Buffer.alloc(size, `#${this.#count++};`);
  }

  callback(name) {
    const settlement = { name, count: 0 };
    this.settlements.push(settlement);
    return () => settlement.count++;
  }
}

export function peerActions(journal, socket, role, isCompressed) {
  const compress = isCompressed ? compressor({}) : (frame) => frame;
  let isOver = false;
  const write = (...frames) => socket.writable && socket.write(encodeFrames(frames, role));
  function send(size, fragments = []) {
    const data = journal.payload(size);
    if (!isOver && socket.writable) journal.peerSent.push(data);
    write(...fragment(compress(binary(data)), fragments));
  }
  function finish(frame) {
    isOver = true;
    write(frame);
  }
  return {
    'peer sends': () => send(SMALL),
    'peer sends large': () => send(LARGE),
    'peer sends fragments': () => send(SMALL, [0, 3]),
    'peer pings': () => write(ping('a')),
    'peer stalls': () => socket.pause(),
    'peer reads': () => socket.resume(),
    'peer closes': () => finish(close(4000, 'peer')),
    'peer sends a bad frame': () => finish(text('a', { rsv: 1 })),
    'peer sends FIN': () => socket.end(),
    'peer resets': () => (socket.remotePort && !socket.writableEnded ? socket.resetAndDestroy() : socket.destroy()),
  };
}

function wsActions(journal, socket) {
  let begun: Buffer[] | undefined;
  const isOpen = () => socket.readyState === socket.OPEN;
  /** Whatever is sent while a message is open is its next fragment. */
  function send(size, { fin = true, wrap = (data) => data } = {}) {
    const data = journal.payload(size);
    const parts = [...(begun ?? []), data];
    begun = fin ? undefined : parts;
    if (fin && isOpen()) journal.sent.push({ data: Buffer.concat(parts), mayBeLost: false });
    socket.send(wrap(data), { fin }, size === SMALL + 1 ? undefined : journal.callback('send'));
  }
  const afterClose = (name) => journal.closes.length > 0 && journal.surprises.push(`${name} after close`);
  let errors = 0;
  socket.on('message', (data) => afterClose('message') || journal.received.push(data));
  socket.on('ping', () => afterClose('ping'));
  socket.on('error', () => afterClose('error') || (++errors > 1 && journal.surprises.push('a second error')));
  socket.on('close', (code) => journal.closes.push({ sawCloseFrame: code !== 1006 }));
  return {
    send: () => send(SMALL),
    'send and forget': () => send(SMALL + 1),
    'send large': () => send(LARGE),
    'send a Blob': () => send(SMALL, { wrap: (data) => new Blob([data]) }),
    'send a fragment': () => send(SMALL, { fin: false }),
    ping: () => socket.ping('b', undefined, journal.callback('ping')),
    pause: () => socket.pause(),
    resume: () => socket.resume(),
    close: () => socket.close(1000),
    terminate: () => socket.terminate(),
    windDown: () => socket.resume(),
  };
}

function promiseActions(journal, connection) {
  let controller = sharedController();
  let gate = deferred();
  let reading = Promise.resolve();
  const options = () => ({ signal: controller.signal });
  function watch(name, promise) {
    const settled = journal.callback(name);
    return promise.then(settled, (error) => {
      if (!/^(ConnectionClosed|Abort)Error$/.test(error.name)) journal.surprises.push(`${name}: ${error.stack}`);
      settled();
    });
  }
  function send(name, data, promise) {
    const message = { data, mayBeLost: true };
    journal.sent.push(message);
    watch(
      name,
      promise.then(() => (message.mayBeLost = false)),
    );
  }
  function sendWhole(size, sendOptions?) {
    const data = journal.payload(size);
    send('send', data, connection.send(data, sendOptions));
  }
  function sendStream(size, between) {
    const parts = [journal.payload(size), journal.payload(SMALL)];
    async function* chunks() {
      yield parts[0];
      await between;
      yield parts[1];
    }
    send('sendStream', Buffer.concat(parts), connection.sendStream(chunks(), options()));
  }
  /** One after another, so that the record has them in the order in which they were taken. */
  function receive(name, read) {
    const { signal } = controller;
    const taken = reading.then(async () => journal.received.push(await read({ signal })));
    reading = watch(name, taken);
  }
  function resume() {
    gate.resolve();
    gate = deferred();
  }
  connection.closed.then(({ clean }) => journal.closes.push({ sawCloseFrame: clean }));
  return {
    send: () => sendWhole(SMALL, options()),
    'send and forget': () => sendWhole(SMALL),
    'send large': () => sendWhole(LARGE, options()),
    'send a stream': () => sendStream(LARGE, nextTurn()),
    'send a stream that stalls': () => sendStream(SMALL, gate.promise),
    resume,
    receive: () => receive('receive', (signal) => connection.receive(signal)),
    'receive a stream': () =>
      receive('receiveStream', async (signal) =>
        Buffer.concat(await (await connection.receiveStream(signal)).toArray()),
      ),
    ping: () => watch('ping', connection.ping(options())),
    flush: () => watch('flush', connection.flush()),
    abort() {
      controller.abort();
      controller = sharedController();
    },
    close: () => watch('close', connection.close()),
    terminate: () => connection.terminate(),
    windDown() {
      resume();
      const rest = reading.then(async () => {
        for await (const message of connection) journal.received.push(message);
      });
      watch('loop', rest);
    },
  };
}

function sharedController() {
  const controller = new AbortController();
  setMaxListeners(100, controller.signal);
  return controller;
}

function deferred() {
  const parts = {};
  parts.promise = new Promise((resolve) => Object.assign(parts, { resolve }));
  return parts;
}

export const API_ACTIONS = { ws: wsActions, promise: promiseActions };
