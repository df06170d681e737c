import { channel } from 'node:diagnostics_channel';

/** Each message has `connection`: the WebSocket or the Connection that the application holds. */
export const openChannel = channel('framewire:open');
/** Also has `code`, `reason` and `clean`. */
export const closeChannel = channel('framewire:close');
/** Also has `error`. */
export const errorChannel = channel('framewire:error');
/** A server refused a handshake. There is no connection: the message has `request`, `status` and `reason`. */
export const refusalChannel = channel('framewire:refusal');
/** Not public: it shows the fuzzing kit the errors that go to a server's `onError`. The message is the error. */
export const onErrorChannel = channel(Symbol.for('framewire onError'));
