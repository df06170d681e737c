import { TimeoutError } from '../conn/errors';
import { onAbort } from '../support/abort';
import { Connection } from './connection';
import { DialError } from './errors';
import { openNative } from './native';
import { after, type DialOptions, settingsOf } from './options';
import { Session } from './session';

/** Opens a WebSocket. The URL may be relative. Rejects with a DialError, a TimeoutError, or the signal's reason. */
export function dial(url: string | URL, options: DialOptions = {}): Promise<Connection> {
  return new Promise((resolve, reject) => {
    const settings = settingsOf(options);
    options.signal?.throwIfAborted();
    const socket = openNative(url, options.protocols ?? []);
    // The rest of the URL often holds a token.
    const { host } = new URL(socket.url);

    const stopWaiting = (): void => {
      socket.onopen = socket.onerror = socket.onclose = null;
      cancelTimeout();
      stopListening();
    };
    const giveUp = (reason: unknown): void => {
      stopWaiting();
      socket.close();
      reject(reason);
    };
    const cancelTimeout = after(settings.timeout, () => {
      giveUp(new TimeoutError('ERR_DIAL_TIMEOUT', `No connection to ${host} within ${settings.timeout} ms`));
    });
    const stopListening = onAbort(options.signal, giveUp);
    socket.onerror = socket.onclose = () => {
      giveUp(new DialError(`The connection to ${host} failed or was refused. The browser's console tells why`));
    };
    socket.onopen = () => {
      stopWaiting();
      resolve(new Connection(new Session(socket, settings)));
    };
  });
}
