import { Duplex } from 'node:stream';
import { CloseCode } from '../frame/close-code';
import { encodeClosePayload } from '../frame/close-payload';
import { CONTROL } from '../frame/header';
import { ignore } from '../support/abort';
import { bufferOf, type Item } from './receive/item';
import type { Session } from './session';

export function byteStream(session: Session): Duplex {
  const { endpoint, inbox, receiving, sending } = session;
  const stopReading = new AbortController();
  const push = (item: Item | undefined): void => {
    if (item === undefined) {
      duplex.push(null);
      // As on a socket, 'end' comes even if nobody reads.
      duplex.read(0);
    } else if (item.opcode & CONTROL || item.data.length === 0) {
      read();
    } else {
      duplex.push(bufferOf(item));
    }
  };
  const read = (): void => {
    receiving.piece(stopReading.signal).then(push, (error) => duplex.destroy(error));
  };
  const duplex = new Duplex({
    // A WebSocket cannot be half closed.
    allowHalfOpen: false,
    // The connection has queues of its own. Reading ahead would answer the peer's close before our replies are out.
    highWaterMark: 0,
    read,
    write(chunk: Buffer, _encoding, done) {
      sending.message(chunk, undefined).then(() => done(), done);
    },
    final(done) {
      sending.flush().then(() => {
        session.close(encodeClosePayload(CloseCode.Normal));
        done();
      }, done);
    },
    destroy(error, done) {
      stopReading.abort();
      inbox.loops--;
      inbox.abandon();
      session.close(encodeClosePayload(error ? CloseCode.InternalError : CloseCode.Normal));
      done(error);
    },
  });
  inbox.loops++;
  // The close is watched even without a read, so that a program that only writes hears of it too.
  endpoint.onceClosed(() => duplex.read(0));
  // An 'error' that nobody hears would be thrown, and so let any peer end the process.
  return duplex.on('error', ignore);
}
