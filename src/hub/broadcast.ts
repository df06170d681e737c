import { type Endpoint, OPEN } from '../conn/endpoint';
import { COMPRESS, ENCODED, FOREIGN_WINDOW, SHARED } from '../conn/write/writer';
import { fragment } from '../frame/frame';
import { FIN } from '../frame/header';
import { throwUncaught } from '../support/uncaught';
import type { Publication } from './publication';

/** How many bytes may wait for a subscriber. */
export interface QueueLimits {
  /** Holds beside a connection's own `maxBufferedAmount`. */
  readonly most: number;
  /** For a connection that has none. */
  readonly byDefault: number;
}

/** One message on its way through a topic's subscribers. */
export class Broadcast {
  /** How many subscribers it was queued for. */
  count = 0;

  readonly #message: Publication;
  readonly #members: readonly Endpoint[];
  readonly #except: Endpoint | undefined;
  readonly #limits: QueueLimits;
  #next = 0;

  constructor(message: Publication, members: readonly Endpoint[], except: Endpoint | undefined, limits: QueueLimits) {
    this.#message = message;
    this.#members = members;
    this.#except = except;
    this.#limits = limits;
  }

  /** Serves those who are left. Dropping a subscriber runs its listeners, so this can be entered again. */
  finish(): void {
    while (this.#next < this.#members.length) {
      try {
        this.#serve();
      } catch (thrown) {
        // A listener's exception is uncaught, as ever, but costs no other subscriber its message.
        throwUncaught(thrown);
      }
    }
  }

  #serve(): void {
    const message = this.#message;
    const members = this.#members;
    const except = this.#except;
    const { most, byDefault } = this.#limits;
    while (this.#next < members.length) {
      const endpoint = members[this.#next++];
      if (endpoint === except || endpoint.state !== OPEN) continue;
      const own = endpoint.settings.maxBufferedAmount;
      if (!endpoint.admit(message.frame, own === Infinity ? byDefault : Math.min(own, most))) continue;
      this.count++;
      if (endpoint.mustQueue) enqueue(endpoint, message);
      else write(endpoint, message);
    }
  }
}

function write(endpoint: Endpoint, message: Publication): void {
  const { writer, compression } = endpoint;
  const { frame, payload } = message;
  if (endpoint.maskFlag !== 0 || payload.length > endpoint.settings.fragmentSize) {
    writeOwnFrames(endpoint, message);
  } else if (compression === undefined || payload.length < compression.threshold) {
    writer.sendFrame(ENCODED | SHARED, frame);
  } else {
    const compressed = message.compressed(compression.windowBits);
    writer.sendFrame(ENCODED | SHARED | (compressed === frame ? 0 : FOREIGN_WINDOW), compressed);
  }
}

/** Apart from the loop, which would otherwise allocate this closure's variables for every subscriber. */
function enqueue(endpoint: Endpoint, message: Publication): void {
  endpoint.queue.add({ size: message.frame.length, send: () => write(endpoint, message) });
}

/** For a client, whose every frame needs a fresh mask (RFC 6455 §5.3), and for a message that must be split. */
function writeOwnFrames({ writer, maskFlag, settings }: Endpoint, { opcode, payload }: Publication): void {
  const size = Math.min(settings.fragmentSize, payload.length || 1);
  for (const piece of fragment({ opcode, payload }, size)) {
    writer.sendData(opcode | COMPRESS | maskFlag | (piece.fin ? FIN : 0), piece.payload);
  }
}
