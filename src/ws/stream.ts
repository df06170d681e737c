import { Duplex, type DuplexOptions, finished } from 'node:stream';
import { CLOSED } from '../conn/endpoint';
import { CONNECTING } from './adapter';
import type { WebSocket } from './websocket';

/**
 * A WebSocket as a Duplex: each write is a message, and each message is a chunk. `options` are those of `Duplex`, with
 * its defaults, except that only the readable side can be in object mode.
 */
export function createWebSocketStream(websocket: WebSocket, options?: DuplexOptions): Duplex {
  let hasFailed = false;
  const whenOpen = (action: () => void): void => {
    if (websocket.readyState === CONNECTING) websocket.once('open', action);
    else action();
  };

  const duplex = new Duplex({
    ...options,
    objectMode: false,
    writableObjectMode: false,
    // The stream stays until both of its sides are over and the WebSocket has closed.
    autoDestroy: true,
    emitClose: true,
    read: () => websocket.isPaused && websocket.resume(),
    write: (chunk, _encoding, done) => whenOpen(() => websocket.send(chunk, done)),
    final: (done) =>
      whenOpen(() => {
        const socket = websocket._socket;
        if (!socket) return;
        if (socket.writableFinished || websocket.readyState === CLOSED) done();
        else finished(socket, { readable: false }, () => done());
        websocket.close();
      }),
    destroy(error, done) {
      let outcome = error;
      if (websocket.readyState === CLOSED) return done(outcome);
      websocket.once('error', (late) => {
        outcome = late;
      });
      websocket.once('close', () => done(outcome));
      // After a protocol error the close frame that names it is on its way, and must not be cut off.
      if (!hasFailed) websocket.terminate();
    },
  });

  // Node's own `autoDestroy` comes a tick later than the program's 'end' listeners, which expect to find it done.
  duplex.once('end', () => duplex.writableFinished && duplex.destroy());
  websocket.on('message', (data, isBinary) => {
    if (!duplex.push(!isBinary && duplex.readableObjectMode ? data.toString() : data)) websocket.pause();
  });
  websocket.once('error', (error) => {
    hasFailed = true;
    duplex.destroy(error);
  });
  websocket.once('close', () => duplex.destroyed || duplex.push(null));
  return duplex;
}
