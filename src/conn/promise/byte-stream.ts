import { Duplex } from 'node:stream';
import { CloseCode } from '../../frame/close-code';
import { encodeClosePayload } from '../../frame/close-payload';
import { CONTROL } from '../../frame/header';
import type { Endpoint } from '../endpoint';
import type { Inbox, Item } from './inbox';
import type { Receiving } from './receiving';
import type { Sending } from './sending';

/** The bytes of all messages as one stream. Each write is a binary message, and ending it closes the connection. */
export function byteStream(endpoint: Endpoint, inbox: Inbox, receiving: Receiving, sending: Sending): Duplex {
  const closeWith = (code: number): void => {
    endpoint.close(encodeClosePayload(code));
    inbox.regulate();
  };
  const stopReading = new AbortController();
  const push = (item: Item | undefined): void => {
    if (item && item.opcode & CONTROL) read();
    else duplex.push(item?.data ?? null);
  };
  const read = (): void => {
    receiving.piece(stopReading.signal).then(push, (error) => duplex.destroy(error));
  };
  const duplex = new Duplex({
    // A WebSocket cannot be half closed.
    allowHalfOpen: false,
    read,
    write(chunk: Buffer, _encoding, done) {
      sending.message(chunk, undefined).then(() => done(), done);
    },
    final(done) {
      sending.flush().then(() => {
        closeWith(CloseCode.Normal);
        done();
      }, done);
    },
    destroy(error, done) {
      stopReading.abort();
      inbox.loops--;
      inbox.abandon();
      closeWith(error ? CloseCode.InternalError : CloseCode.Normal);
      done(error);
    },
  });
  inbox.loops++;
  return duplex;
}
