import { CONTINUATION, PING, PONG, TEXT } from '../../frame/header';
import type { Connection } from '../../promise/connection';
import type { Message } from '../../promise/receive/receiving';

export type Arrival = { type: 'message'; message: Message } | { type: 'ping' | 'pong'; payload: Buffer };

/** Whole messages, pings and pongs, in the order of their arrival. The connection itself limits a message's size. */
export async function* arrivalsOf(connection: Connection): AsyncGenerator<Arrival> {
  let isText = false;
  let bytes: Buffer = Buffer.alloc(0);
  let length = 0;
  for await (const { opcode, fin, payload } of connection.frames()) {
    if (opcode === PING || opcode === PONG) {
      yield { type: opcode === PING ? 'ping' : 'pong', payload };
      continue;
    }
    if (opcode !== CONTINUATION) [isText, bytes, length] = [opcode === TEXT, payload, 0];
    // One buffer that doubles holds many tiny fragments in far less memory than a list of them would.
    else if (length + payload.length <= bytes.length) payload.copy(bytes, length);
    else bytes = Buffer.concat([bytes.subarray(0, length), payload], 2 * length + payload.length);
    length += payload.length;
    if (fin) yield { type: 'message', message: isText ? bytes.toString('utf8', 0, length) : bytes.subarray(0, length) };
  }
}
