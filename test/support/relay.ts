// A TCP relay on loopback that breaks in the ways that networks do.
import net from 'node:net';
import { listen } from './peer';

/** What becomes of the bytes that go one way. */
class Lane {
  #mode = 'pass';
  #pace;
  #pumps = new Set();

  /** Undoes the others. */
  pass() {
    this.#set('pass');
  }

  /** Stops reading, so that the sender's buffers fill. */
  stall() {
    this.#set('stall');
  }

  /** Passes on at most `bytes` every `every` milliseconds. */
  trickle(bytes, every = 1) {
    this.#pace = { bytes, every };
    this.#set('trickle');
  }

  /** Reads and drops everything, a FIN too. */
  silence() {
    this.#set('silent');
  }

  #set(mode) {
    this.#mode = mode;
    for (const pump of this.#pumps) pump();
  }

  carry(from, to) {
    let isResting = false;
    const pump = () => {
      while (!isResting && this.#mode !== 'stall' && (this.#mode === 'silent' || !to.writableNeedDrain)) {
        const isTrickle = this.#mode === 'trickle';
        const chunk = from.read(isTrickle ? Math.min(this.#pace.bytes, from.readableLength) : undefined);
        if (chunk === null) return;
        if (this.#mode !== 'silent') to.write(chunk);
        if (isTrickle) rest();
      }
    };
    const rest = () => {
      isResting = true;
      setTimeout(() => {
        isResting = false;
        pump();
      }, this.#pace.every);
    };
    this.#pumps.add(pump);
    to.on('drain', pump);
    from.on('readable', pump);
    from.on('end', () => this.#mode === 'silent' || to.end());
    from.on('error', () => this.#mode === 'silent' || to.destroy());
    from.on('close', () => this.#pumps.delete(pump));
  }
}

/** Listens in front of `targetPort` until the test ends. `up` leads to the server, and `down` to the client. */
export async function startRelay(targetPort) {
  const [up, down] = [new Lane(), new Lane()];
  const sockets = [];
  const options = { allowHalfOpen: true, noDelay: true };
  const server = net.createServer(options, (client) => {
    const target = net.connect({ ...options, port: targetPort, host: '127.0.0.1' });
    sockets.push(client, target);
    up.carry(client, target);
    down.carry(target, client);
  });
  server.on('close', () => {
    for (const socket of sockets) socket.destroy();
  });
  return {
    port: await listen(server),
    up,
    down,
    /** As if the cable were pulled: neither end hears anything more. */
    silence() {
      up.silence();
      down.silence();
    },
    /** Sends both ends an RST. */
    reset() {
      for (const socket of sockets) if (!socket.destroyed) socket.resetAndDestroy();
    },
  };
}
