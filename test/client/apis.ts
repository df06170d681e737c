import { once } from 'node:events';
import { dial, WebSocket } from '../../src';
import { roundTrip } from '../server/support';

/** Each API's way to open a connection, have 'hello' echoed, and close. Both take the options of `dial`. */
export const APIS = {
  async dial(url, options) {
    const connection = await dial(url, options);
    const reply = await roundTrip(connection);
    return [reply, (await connection.close()).code];
  },
  async WebSocket(url, { tls, timeout, signal, ...options }) {
    const socket = new WebSocket(url, { ...tls, ...options, handshakeTimeout: timeout });
    signal?.addEventListener('abort', () => socket.terminate());
    await once(socket, 'open');
    socket.send('hello');
    const [reply] = await once(socket, 'message');
    socket.close(1000);
    return [String(reply), (await once(socket, 'close'))[0]];
  },
};

export const ECHOED = ['hello', 1000];
