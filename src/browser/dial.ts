import { dialTimedOut } from '../promise/contract';
import { onAbort } from '../support/abort';
import { startTimer } from '../support/time/timer';
import { Connection } from './connection';
import { DialError } from './errors';
import { openNative } from './native';
import { type DialOptions, settingsOf } from './options';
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
      clearTimeout(timer);
      stopListening();
    };
    const giveUp = (reason: unknown): void => {
      stopWaiting();
      socket.close();
      reject(reason);
    };
    const timer = startTimer(settings.timeout, () => giveUp(dialTimedOut(host, settings.timeout)));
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
